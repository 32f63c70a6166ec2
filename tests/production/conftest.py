import pytest

from tests.support.services import S3, Postgres


@pytest.fixture
def own_postgres():
    """Ask for it before `new_registry`, so that it outlasts the registry."""
    yield (postgres := Postgres())
    postgres.remove()


@pytest.fixture
def s3(cleanup):
    cleanup((server := S3().start()).stop)
    return server
