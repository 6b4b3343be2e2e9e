"""The manual's pages, and the examples in them."""

import re
import shlex

from manual.settings import DOCS

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]


def text_of(page):
    return (DOCS / page).read_text("utf-8")


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), re.M | re.S)
    return [text for kind, text in found if kind == language]


def commands(page):
    """The arguments of each `cardiotrack` command that the page prints."""
    lines = re.findall(r"^cardiotrack (.*)", "".join(blocks(page, "")).replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]
