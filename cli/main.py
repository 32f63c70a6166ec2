import sys

from conformance.system.startup import start_quickly


def main() -> None:
    """The hook and the helper run at every start and fetch, so they load no other verb."""
    start_quickly()
    match sys.argv[1:]:
        case ["credential", "get" | "store" | "erase" as action]:
            from cli.laptop.git_helper import answer_git

            answer_git(action)
        case ["checkin", "--registry", url]:
            from cli.laptop.checking_in import check_in

            check_in(url)
        case _:
            from cli.program import run

            run()
    sys.exit(0)
