"""Work that yields its progress and returns a value."""

from collections.abc import Callable, Generator
from typing import TypeVar

Inner = TypeVar("Inner")
Outer = TypeVar("Outer")
Value = TypeVar("Value")


def relayed(work: Generator[Inner, None, Value], translate: Callable[[Inner], Outer]) -> Generator[Outer, None, Value]:
    """The same work, with whatever it yields translated."""
    while True:
        try:
            progress = next(work)
        except StopIteration as finished:
            value: Value = finished.value
            return value
        yield translate(progress)
