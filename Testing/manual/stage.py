"""A panel with real views beside it, to take pictures of. They show simulated scans only."""

import tempfile
from contextlib import contextmanager

from PIL import Image, ImageDraw, ImageFont

from standin import application, driver
from standin.views import Views

SCREENSHOTS = driver.PROJECT / "Resources/Screenshots"


@contextmanager
def stage(module, size):
    """A new scene; gives the panel, and views of that width and height."""
    with tempfile.TemporaryDirectory() as cache:
        running = application.start_scene(cache)
        views, panel = Views(running.application, size), driver.Panel(module)
        yield panel, views
        assert not running.dialogs, running.dialogs[0].detailedText
        panel.close()
        views.close()
        running.scene.Clear()


def square(view, side):
    """The middle of a view, scaled to a square."""
    picture = Image.fromarray(view.picture())
    least = min(picture.size)
    left, top = ((size - least) // 2 for size in picture.size)
    return picture.resize((side, side), Image.LANCZOS, (left, top, left + least, top + least))


def captioned(picture, text):
    picture = picture.copy()
    font = ImageFont.load_default(15)
    ImageDraw.Draw(picture).text((6, 4), text, "white", font, stroke_width=2, stroke_fill="black")
    return picture


def side_by_side(pictures):
    row = Image.new("RGB", (sum(each.width for each in pictures), max(each.height for each in pictures)), "white")
    left = 0
    for picture in pictures:
        row.paste(picture, (left, 0))
        left += picture.width
    return row
