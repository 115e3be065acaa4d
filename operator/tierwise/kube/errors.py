"""How a call to the API server fails."""

from http import HTTPStatus

_PASSING = (HTTPStatus.UNAUTHORIZED, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class ApiError(Exception):
    """`status` is the HTTP status, or 0 when the server could not be reached."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    @property
    def is_stale(self) -> bool:
        """The object changed or went since we read it. A watch will bring the news."""
        return self.status in (HTTPStatus.NOT_FOUND, HTTPStatus.CONFLICT)

    @property
    def is_namespace_terminating(self) -> bool:
        return self.status == HTTPStatus.FORBIDDEN and "because it is being terminated" in str(self)

    @property
    def is_refusal(self) -> bool:
        """The server objects to what was sent, so sending it again soon is of no use."""
        # Server-side apply answers an unknown field, or one of the wrong type, with 500.
        if "failed to create typed patch object" in str(self):
            return True
        passing = self.status in _PASSING or self.is_stale or self.is_namespace_terminating
        return HTTPStatus.BAD_REQUEST <= self.status < HTTPStatus.INTERNAL_SERVER_ERROR and not passing
