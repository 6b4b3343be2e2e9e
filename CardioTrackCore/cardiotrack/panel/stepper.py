"""Long work on the GUI thread. In Slicer a Python worker thread would starve, so a timer steps a generator."""

import time
from collections.abc import Callable
from typing import Any

from cardiotrack.base.steps import Progress, Steps
from cardiotrack.panel.timers import singleShot

_SLICE_SECONDS = 0.02


class Stepper:
    """Runs one job at a time. Exactly one of `onDone` and `onError` is called, unless the job is cancelled."""

    def __init__(
        self,
        onProgress: Callable[[Progress], None],
        onDone: Callable[[Any], None],
        onError: Callable[[Exception], None],
    ) -> None:
        self._onProgress, self._onDone, self._onError = onProgress, onDone, onError
        self._steps: Steps[Any] | None = None
        # Single shots cannot re-enter a step, even if something in it processes events.
        self._timer = singleShot(self._advance)

    @property
    def isRunning(self) -> bool:
        """Whether a job has started and not yet ended."""
        return self._steps is not None

    def start(self, steps: Steps[Any]) -> None:
        """Begin a job, in place of any other."""
        self.cancel()
        self._steps = steps
        self._timer.start(0)

    def cancel(self) -> None:
        """Drop the job; dropping the last reference closes the generator."""
        self._timer.stop()
        self._steps = None

    def _advance(self) -> None:
        steps, deadline = self._steps, time.monotonic() + _SLICE_SECONDS
        if steps is None:
            return
        try:
            progress = next(steps)
            while time.monotonic() < deadline:
                progress = next(steps)
        except StopIteration as finished:
            self._steps = None
            self._onDone(finished.value)
        except Exception as error:
            self._steps = None
            self._onError(error)
        else:
            if self._steps is steps:  # else something in the step cancelled the job
                self._timer.start(0)
                self._onProgress(progress)
