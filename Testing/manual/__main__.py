import tempfile

from PySide6.QtTest import QTest

from cardiotrack.trackers.catalogue import TRACKERS
from manual.picture import draw_samples
from manual.settings import page_of, with_current_settings
from standin import application, driver

draw_samples(driver.PROJECT / "Resources/Screenshots/Samples.png")
application.install()
for tracker in TRACKERS.values():
    page_of(tracker).write_text(with_current_settings(tracker), "utf-8")
    with tempfile.TemporaryDirectory() as cache:
        running, panel = application.start_scene(cache), driver.Panel(tracker.module)
        panel.click("sampleButton")
        panel.apply()
        QTest.qWait(100)
        panel.window.resize(520, panel.window.heightForWidth(520))
        panel.window.grab().save(str(driver.PROJECT / f"Resources/Screenshots/{tracker.module}.png"))
        panel.close()
        running.scene.Clear()
