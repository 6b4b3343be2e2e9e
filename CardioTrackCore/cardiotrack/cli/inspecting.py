"""The command that says what a path holds, and how each series would be read."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.base.units import MM_PER_CM, MS_PER_S
from cardiotrack.base.words import capitalised
from cardiotrack.files.choosing import fitting_images, phases_of
from cardiotrack.files.contents import Contents
from cardiotrack.files.dicom import is_scout
from cardiotrack.files.failures import reading_file
from cardiotrack.files.found import Found
from cardiotrack.files.sequences import SequenceReader
from cardiotrack.imaging.gating import misses_end_of_beat
from cardiotrack.imaging.reading import Reading, doubts_about_times
from cardiotrack.imaging.stated_flow import Role

_TOWARD = (("right", "left"), ("front", "back"), ("head", "feet"))  # along RAS, and against it
_USES = {
    "US": "--images of echo",
    "XA": "--images and --projection of catheter",
    "RF": "--images and --projection of catheter",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("path", type=Path, help="What the scanner or a converter wrote.")


def run(options: argparse.Namespace) -> int:
    """Print a paragraph for each series. No patient's name or number is printed."""
    with reading_file(str(options.path), options.path), SequenceReader(Reading()) as reader:
        contents = reader.contents(options.path)
        lines = [
            line
            for found in contents.found
            for line in (found.describe(), *(f"    {fact}" for fact in _facts(found, contents)))
        ]
    for line in lines:
        print(_printable(line))
    for damage in contents.damage:
        print(f"Left out: {_printable(damage)}")
    if len(contents.found) > 1:
        print("Choose one with --series and what stands before its colon. The biventricle takes all cines together.")
    return 0


def _printable(text: str) -> str:
    """A header's text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _facts(found: Found, contents: Contents) -> Iterator[str]:
    if found.fault:
        yield f"Refused: {found.fault}"
        return
    yield _size(found)
    if found.frame_count == 1:
        yield "Not used: it is a single image or volume, not a sequence over time."
        return
    try:
        frames = found.read(found.components > 1) if found.header is None else None
    except InputError as error:
        yield f"Refused: {error}"
        return
    yield from _timing(found.times if frames is None else frames.times, found)
    yield from found.notes if frames is None else (*frames.notes, *frames.time_notes)
    yield from _use(found, contents)


def _size(found: Found) -> str:
    width, height, gap = found.grid.spacing
    if found.modality in ("XA", "RF"):
        return "A projection, whose scale comes from the C-arm's geometry."
    if not found.has_pixel_size:
        return "No pixel size: give --pixel-size."
    return f"Pixels of {width:.3g} x {height:.3g} mm" + (
        f", slices {gap:.3g} mm apart." if found.slice_count > 1 else "."
    )


def _timing(times: Array | None, found: Found) -> Iterator[str]:
    beat = f" The heartbeat lasts {found.period:.3g} s." if found.period else ""
    if times is None:
        yield "No frame times" + (f", so they are spread over the beat.{beat}" if beat else ": give --frame-interval.")
        return
    yield f"Frames {MS_PER_S * np.median(np.diff(times)):.3g} ms apart, over {np.ptp(times):.3g} s.{beat}"
    if misses_end_of_beat(times, found.period):
        yield "The frames stop before the beat ends, so they are not closed into a cycle."
    if found.modality not in ("XA", "RF"):
        yield from doubts_about_times(times)


def _use(found: Found, contents: Contents) -> Iterator[str]:
    if found.role is Role.PHASE:
        magnitudes = [each for each in fitting_images(contents.found, Reading()) if each.shows_anatomy]
        owners = [each.key for each in magnitudes if any(map(found.is_same, phases_of(contents, each)))]
        yield f"Read as --velocity, with {'the magnitude ' + owners[0] if owners else 'a magnitude from elsewhere'}."
        yield _encoding(found)
        yield from filter(None, [found.flow.doubt])
    elif found.components > 1:
        yield "Read as --velocity if its values are vectors, or as images if they are grey stored as colour."
    elif found.modality in _USES:
        yield f"Read as {_USES[found.modality]}."
    elif not found.shows_anatomy or (found.header is not None and is_scout(found.header)):
        yield "Passed over, unless --series names it or there is no other."
    else:
        yield "Read as --magnitude or --images."


def _encoding(found: Found) -> str:
    flow = found.flow
    facts = [
        f"unit {flow.unit}" if flow.unit else "no unit stated (--velocity-unit)",
        f"VENC {flow.venc / MM_PER_CM:g} cm/s" if flow.venc else "no VENC stated (--venc)",
    ]
    if flow.direction is None:
        facts.append("no direction stated")
    else:
        main = int(np.abs(flow.direction).argmax())
        side = _TOWARD[main][int(flow.direction[main] < 0)]
        facts.append(f"positive along RAS {tuple((flow.direction.round(2) + 0).tolist())}, toward the {side}")
    return capitalised("; ".join(facts)) + "."
