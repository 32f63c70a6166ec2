import pytest

from registry.marketplaces import git_answers
from tests.support.author import answer
from tests.support.repositories import git


@pytest.fixture
def processes(monkeypatch):
    """The requests that git itself has answered."""
    asked, run = [], git_answers.run_git
    monkeypatch.setattr(
        git_answers, "run_git", lambda *a, **k: asked.append(k.get("stdin", b"")) or run(*a, **k)
    )
    return asked


@pytest.mark.parametrize("protocol", [0, 2])
@pytest.mark.parametrize("depth", [["--depth=1"], []], ids=["shallow", "whole"])
@pytest.mark.own_setup
def test_common_requests_are_answered_once(author, tmp_path, processes, protocol, depth):
    def run(folder, *arguments):
        return git(
            folder, "-c", f"protocol.version={protocol}", *arguments, GIT_USER_AGENT=folder.name
        )

    def publish(minor):
        author.publish(author.folder(version=f"1.{minor}.0", files={"a.md": f"{minor}\n" * 500}))

    publish(0)
    url, early, late = author.marketplace("review"), tmp_path / "early", tmp_path / "late"
    run(tmp_path, "clone", *depth, url, early)
    publish(1)
    run(early, "pull", "--ff-only")
    run(tmp_path, "clone", *depth, url, "first")
    processes.clear()
    run(tmp_path, "clone", *depth, url, late)
    run(late, "pull", "--ff-only")
    assert [each for each in processes if b"want" in each] == []

    author.yank("review", "1.1.0")  # back to files that only the early one has had
    run(early, "pull", "--ff-only")
    processes.clear()
    run(late, "pull", "--ff-only")
    assert processes == []
    for minor in (2, 3):
        publish(minor)
        answer(author.http.get(f"/v1/marketplaces/{author.tag}"))
    for folder in (early, late):
        git(folder, "fsck", "--strict")
        assert (folder / f"plugins/{author.tag}/review/a.md").read_text().startswith("0")
        run(folder, "pull", "--ff-only")  # two behind, which git itself answers
        run(folder, "fetch", *(["--unshallow"] if depth else []))
        git(folder, "fsck", "--strict")
        assert git(folder, "rev-list", "--count", "HEAD") == "5"


def test_what_is_kept_is_bounded_and_nonsense_is_refused(registry, author, monkeypatch):
    monkeypatch.setattr(git_answers, "_MOST_FILES", 3)
    author.publish(author.folder())
    url, headers = f"{author.marketplace('review')}/git-upload-pack", {"Git-Protocol": "version=2"}
    for letter in b"abcde":
        request = b"0014command=ls-refs\n00010011ref-prefix %c\n0000" % letter
        assert author.http.post(url, content=request, headers=headers).content == b"0000"
    assert len(list((registry.data / f"git/{author.tag}.git/answers").iterdir())) == 3
    for request in (b"nonsense", b"0009want\n0000", b"000awant \n000ahave \n", b"ffffshort"):
        answer(author.http.post(url, content=request, headers=headers), 400, "invalid_request")
