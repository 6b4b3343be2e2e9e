"""Every tracker, by its command."""

from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.catheter import CATHETER
from cardiotrack.trackers.echo import ECHO

TRACKERS = {tracker.command: tracker for tracker in (AORTA, ECHO, CATHETER)}
