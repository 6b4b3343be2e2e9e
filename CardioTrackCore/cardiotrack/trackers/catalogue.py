"""Every tracker, by its command."""

from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.biventricle import BIVENTRICLE
from cardiotrack.trackers.catheter import CATHETER
from cardiotrack.trackers.echo import ECHO
from cardiotrack.trackers.myocardium import MYOCARDIUM

TRACKERS = {tracker.command: tracker for tracker in (AORTA, ECHO, CATHETER, MYOCARDIUM, BIVENTRICLE)}
