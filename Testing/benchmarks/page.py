"""docs/figures.md: the order of its sections, and replacing one of them."""

import time
from contextlib import contextmanager
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
INTRODUCTION = Path(__file__).with_name("introduction.md")
LOCK_PATIENCE_S = 30  # a lock is held for milliseconds, so an older one was left by a process that was killed

SECTIONS = {
    "apical": "Apical echo",
    "unseen": "Apical echo, with settings from other patients",
    "cine": "Cine MRI",
    "independent": "Real scans and independent simulations",
    "flow": "Aortic flow",
    "aorta": "Aorta",
    "echo": "Echo",
    "myocardium": "Myocardium",
    "biventricle": "Biventricle",
    "catheter": "Catheter",
    "patient": "Catheter in a patient",
    "registration": "Registration in 3D",
    "scaling": "Scaling",
    "startup": "Start-up",
}
"""Each job's title, in the page's order: real data first. Other pages link to these titles."""


@contextmanager
def _locked(page):
    """Making a folder either succeeds or fails as a whole, on every system."""
    lock = page.with_suffix(".lock")
    deadline = time.monotonic() + LOCK_PATIENCE_S
    while True:
        try:
            lock.mkdir()
            break
        except FileExistsError:
            if time.monotonic() > deadline:
                raise TimeoutError(f"delete {lock} if no other benchmark is running") from None
            time.sleep(0.05)
    try:
        yield
    finally:
        lock.rmdir()


def update_page(folder, job, paragraphs):
    """Replace one job's section of the page in `folder`. Other processes may be replacing theirs."""
    folder.mkdir(parents=True, exist_ok=True)
    page = folder / "figures.md"
    with _locked(page):
        parts = page.read_text("utf-8").strip().split("\n\n## ")[1:] if page.exists() else []
        bodies = dict(part.split("\n\n", 1) for part in parts)
        bodies[SECTIONS[job]] = "\n\n".join(paragraphs)
        sections = [f"## {title}\n\n{bodies[title]}" for title in SECTIONS.values() if title in bodies]
        page.write_text("\n\n".join([INTRODUCTION.read_text("utf-8").strip(), *sections]) + "\n", "utf-8")
