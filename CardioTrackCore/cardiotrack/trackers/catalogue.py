"""Every tracker, by its command."""

from cardiotrack.trackers.aorta import AORTA

TRACKERS = {tracker.command: tracker for tracker in (AORTA,)}
