import pytest
from django.db import OperationalError, connection


def test_a_cursor_that_closes_as_the_database_goes_is_an_outage(registry, on_services, cleanup):
    if not on_services:
        pytest.skip("SQLite has no server to lose")
    cleanup((other := connection.copy()).close)
    cursor = other.chunked_cursor()
    cursor.execute("SELECT pg_backend_pid()")
    with connection.cursor() as killer:
        killer.execute("SELECT pg_terminate_backend(%s, 5000)", cursor.fetchone())
    with pytest.raises(OperationalError):
        cursor.close()
