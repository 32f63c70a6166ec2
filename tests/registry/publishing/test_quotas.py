from accounts.models import Scope
from tests.support.author import CODE, answer
from tests.support.visitor import operate


def test_a_scope_stores_no_more_than_its_quota(author, admin, visit, settings):
    settings.GGUI_SCOPE_QUOTA_MB = 1
    first, second = (f"{CODE}//{letter * 600_000}" for letter in "ab")
    for version in ("1.0.0", "1.0.1"):  # the same file counts once
        author.publish(author.gadget(version=version, code=first))
    over = author.gadget(version="2.0.0", code=second)
    assert "quota is 1 MiB" in answer(author.send(over), 413, "quota_exceeded")["message"]
    operate(visit(admin), "set_quota", Scope.objects.get(name=author.scope), megabytes="2")
    author.publish(over)
