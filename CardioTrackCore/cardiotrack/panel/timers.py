"""Calls that wait for Qt's event loop."""

from collections.abc import Callable

import qt


def singleShot(onTimeout: Callable[[], None]) -> qt.QTimer:
    """A timer that calls once for each time that it is started."""
    timer = qt.QTimer()
    timer.setSingleShot(True)
    timer.connect("timeout()", onTimeout)
    return timer
