"""`python -m cli.laptop.renewing URL` gets a read token, for a hook that may not wait for it."""

import sys

from cli import output
from cli.errors import Failure
from cli.laptop.checking_in import NEEDS_A_PERSON
from cli.laptop.read_tokens import read_token
from cli.remote.client import Refused, Unreachable
from conformance.errors import Code

if __name__ == "__main__":
    try:
        read_token(sys.argv[1])
    except Failure as error:
        output.error(error, error.details)
        is_down = isinstance(error, Refused) and error.code == Code.UNAVAILABLE
        sys.exit(1 if is_down or isinstance(error, Unreachable) else NEEDS_A_PERSON)
