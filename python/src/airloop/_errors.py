"""The package's exception."""

from typing import Any


class AirloopError(Exception):
    """airloop refused or failed. The message is its own, if it gave one.

    Attributes:
        answer: The JSON that airloop still gave, such as a failed run's summary, or None.
    """

    def __init__(self, message: str, answer: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.answer = answer
