"""Undo and redo of frozen settings."""

import time
from typing import Generic, TypeVar

T = TypeVar("T")

_DEPTH = 200
_GESTURE_SECONDS = 1.0


class History(Generic[T]):
    def __init__(self, first: T) -> None:
        self.current = first
        self.past: list[T] = []
        self.future: list[T] = []
        self._gesture: str | None = None
        self._touched = 0.0

    def push(self, value: T, gesture: str | None = None) -> bool:
        """Record a change, if it is one. A run of changes from one gesture is undone at once."""
        if value == self.current:
            return False
        now = time.monotonic()
        if gesture is None or gesture != self._gesture or now - self._touched > _GESTURE_SECONDS:
            self.past = [*self.past[-_DEPTH:], self.current]
        self.current, self.future = value, []
        self._gesture, self._touched = gesture, now
        return True

    def undo(self) -> bool:
        return self._move(self.past, self.future)

    def redo(self) -> bool:
        return self._move(self.future, self.past)

    def _move(self, source: list[T], target: list[T]) -> bool:
        if not source:
            return False
        target.append(self.current)
        self.current, self._gesture = source.pop(), None
        return True
