from manual import settings
from standin import application

application.install()

from manual import clicks, modules  # noqa: E402  (they import what `install` provides)

settings.write_page()
modules.draw_all()
clicks.draw_all()
