"""The interface of a kind of job. Each app registers its kinds when Django starts."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from django.utils.module_loading import import_string

Outcome = TypeVar("Outcome")

_HANDLERS: dict[str, str] = {}


class Handler(ABC, Generic[Outcome]):
    """One kind of job. `subject` is the id of the database row that the job works on."""

    def __init__(self, subject: int) -> None:
        self.subject = subject

    @abstractmethod
    def work(self) -> Outcome:
        """Do the slow part, outside any transaction.

        It may run twice, even at once, so it must change nothing visible.
        """

    @abstractmethod
    def store(self, outcome: Outcome) -> None:
        """Store the outcome. This runs at most once, in the transaction that ends the job."""

    @abstractmethod
    def fail(self, reason: str) -> None:
        """Record a failure. This runs instead of `store`, in the transaction that ends the job."""

    def wait(self) -> None:
        """Note that the file storage is unreachable, and that the job will be tried again."""


def register(kind: str, dotted_path: str) -> None:
    _HANDLERS[kind] = dotted_path


def handler_class(kind: str) -> type[Handler[Any]]:
    found: type[Handler[Any]] = import_string(_HANDLERS[kind])
    return found


def load_all() -> None:
    for kind in _HANDLERS:
        handler_class(kind)
