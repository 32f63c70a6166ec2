from datetime import UTC, datetime


def iso_time(moment: datetime) -> str:
    """As JavaScript writes a time: UTC, with milliseconds and `Z`."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
