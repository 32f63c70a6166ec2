class Failure(Exception):
    """What went wrong and what to do next. The command prints it and exits 1."""

    def __init__(self, message: str, *details: str) -> None:
        super().__init__(message)
        self.details = details
