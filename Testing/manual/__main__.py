from cardiotrack.trackers.catalogue import TRACKERS
from manual.settings import page_of, with_current_settings
from standin import application

application.install()

from manual import clicks, modules  # noqa: E402  (they import what `install` provides)

for tracker in TRACKERS.values():
    page_of(tracker).write_text(with_current_settings(tracker), "utf-8")
modules.draw_all()
clicks.draw_all()
