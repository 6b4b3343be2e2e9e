import re

import pytest

from cardiotrack.cli.main import main
from cardiotrack.trackers.catalogue import TRACKERS
from manual.pages import PAGES, text_of
from manual.settings import DOCS, PAGE, current_page

PROJECT = DOCS.parent
LIBRARY = PROJECT / "CardioTrackCore/cardiotrack"
BY_HAND = [page for page in PAGES if page.parent == DOCS and page.name not in ("figures.md", PAGE.name)]


def test_the_page_of_settings_is_current():
    assert text_of(PAGE) == current_page(), "run python dev.py docs"


@pytest.mark.parametrize("command", TRACKERS)
def test_the_page_of_settings_has_a_row_for_each(command):
    page = text_of(PAGE)
    sections = page.split("\n## ")
    (own,) = (section for section in sections if f"`cardiotrack {command}`" in section)
    shared = [row for row in sections[1].splitlines() if re.search(rf"\| (all|[^|]*`{command}`[^|]*) \|$", row)]
    listed = re.findall(r"\| `(--[\w-]+)` \|", "\n".join([*shared, own]))
    assert sorted(listed) == sorted(each.flag for each in TRACKERS[command].settings.offered())


def test_the_options_that_the_manual_names_exist(capsys):
    for command in [*TRACKERS, "batch", "compare", "echo-prior", "labels", "wall"]:
        with pytest.raises(SystemExit):
            main([command, "--help"])
    option = r"(?<![\w-])--[a-z][\w-]*"
    offered = set(re.findall(option, capsys.readouterr().out))
    assert {flag for page in BY_HAND for flag in re.findall(option, text_of(page))} - offered == set()


@pytest.mark.parametrize("page", BY_HAND, ids=lambda page: page.name)
def test_the_names_in_bold_are_in_the_panel(page):
    trackers = [TRACKERS[page.stem]] if page.stem in TRACKERS else TRACKERS.values()
    sources = [*LIBRARY.glob("panel/*.py"), *(PROJECT / each.module / f"{each.module}.py" for each in trackers)]
    names = {text for path in sources for text in re.findall(r'_\("(.*?)"\)', path.read_text("utf-8"))}
    for tracker in trackers:
        names |= {each.label for each in [*tracker.declared_inputs, *tracker.settings.offered()]}
        names |= {each.optional_point.capitalize() for each in tracker.declared_inputs}
    prose = "".join(text_of(page).split("```")[::2])
    bold = {" ".join(words.split()) for words in re.findall(r"\*\*(.*?)\*\*", prose, re.S)}
    stressed = {words for words in bold if re.search(r"\w\.$", words) or words.lower() == "unconfirmed"}
    assert bold - stressed - names == set()


def test_the_files_that_the_architecture_names_exist():
    paths = re.findall(r"`([\w.]+/[\w./-]+|\w+\.(?:py|toml|txt))`", text_of("architecture.md"))
    assert len(paths) > 10
    roots = PROJECT, LIBRARY, LIBRARY.parent
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_their_headings(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text("utf-8")):
        headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text("utf-8"), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
