"""What a task is, and what a place that runs tasks must offer."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeVar

Result = TypeVar("Result")
# A task calls this as it gets work done. It raises once the result is no longer wanted.
Tick: TypeAlias = Callable[[int], None]
Task: TypeAlias = Callable[[Any, Tick], Result]
Job: TypeAlias = tuple[Any, int]  # a task's argument, and how much work it is


class Backend(Protocol):
    """Runs one task for many jobs, and counts their work on a meter. Each job has a number."""

    def threads(self) -> int:
        """Return how many jobs can run at once, just now."""

    def start(self, jobs: dict[int, Job]) -> None: ...

    def wait(self) -> dict[int, Any]:
        """Wait a moment at most, and return the results that have come in. A task's failure is raised."""

    def close(self) -> None:
        """Stop the jobs that are left."""
