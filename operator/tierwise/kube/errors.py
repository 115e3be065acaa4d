"""How a call to the API server fails."""

from http import HTTPStatus


class ApiError(Exception):
    """`status` is the HTTP status, or 0 when the server could not be reached."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    @property
    def is_stale(self) -> bool:
        """The object changed or went since we read it. A watch will bring the news."""
        return self.status in (HTTPStatus.NOT_FOUND, HTTPStatus.CONFLICT)
