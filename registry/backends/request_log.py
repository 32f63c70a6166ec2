"""Request ids, and the line that is logged for a request."""

import logging
import re
import secrets
from contextvars import ContextVar
from itertools import count

from conformance.system.printing import printable

logger = logging.getLogger(__name__)

# In a worker it is the id of the submission, which the request's own log names.
request_id: ContextVar[str] = ContextVar("request_id", default="-")

_ACCEPTABLE = re.compile(rb"[\w.:=/+-]{1,128}")
_PROCESS = secrets.token_hex(5).encode()
_numbers = count(1)


def id_for(offered: bytes | None) -> bytes:
    if offered and _ACCEPTABLE.fullmatch(offered):
        return offered
    return b"%s-%x" % (_PROCESS, next(_numbers))


def add_request_id(record: logging.LogRecord) -> bool:
    record.request_id = request_id.get()
    return True


def log_request(method: str, route: str, status: int, seconds: float, *, is_api: bool) -> None:
    # The query is left out, and the rest of an account page's path: either may hold a secret.
    if not (is_api or route.startswith(("/@", "/admin/"))):
        route = "/" + route[1:].partition("/")[0]
    logger.info("%s %s %d in %.0f ms", method, printable(route[:300]), status, seconds * 1000)
