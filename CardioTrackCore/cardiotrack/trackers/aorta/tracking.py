"""From the aorta's inputs to its result."""

from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.steps import Progress, Steps, spanning
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.marks import Mark, marks_of
from cardiotrack.engine.mending import Border, mend
from cardiotrack.geometry.markups import Marker
from cardiotrack.imaging.velocity_offset import VelocityOffset
from cardiotrack.results.faults import is_ever_folded
from cardiotrack.results.result import Result, Structure
from cardiotrack.results.summaries import NOTE
from cardiotrack.results.uncertainty import sampled_dimensions
from cardiotrack.trackers.aorta.comparing import disagreements, wave_along, wave_between
from cardiotrack.trackers.aorta.cross_section import CrossSection, cross_section
from cardiotrack.trackers.aorta.flow import flow_meter, offset_near
from cardiotrack.trackers.aorta.following import follow_smoothly, velocity_contradiction
from cardiotrack.trackers.aorta.inputs import AortaInputs, check
from cardiotrack.trackers.aorta.measurements import FLOW, Measured, area_strain, tables, wall_figures
from cardiotrack.trackers.aorta.placing import choose_sections
from cardiotrack.trackers.aorta.published import follow_as_published
from cardiotrack.trackers.aorta.settings import AortaSettings
from cardiotrack.trackers.aorta.timing import cycle_of, timing_warnings
from cardiotrack.trackers.aorta.vessels import Vessel, marks_by_vessel, vessels_of
from cardiotrack.trackers.aorta.wall import Scan, Wall, WallMotion, prepare_scan


@dataclass(frozen=True)
class _Job:
    """All that one vessel needs, copied from the inputs."""

    vessel: Vessel
    scan: Scan
    offset: VelocityOffset | None
    marks: list[Mark]
    markers: tuple[Marker, ...]


def track(inputs: AortaInputs, settings: AortaSettings) -> Steps[Result]:
    """Follow each vessel's wall, and measure it and its flow."""
    warnings: list[str] = []
    jobs = _jobs(inputs, settings, warnings)
    random = np.random.default_rng(1)
    structures: dict[str, Structure] = {}
    sections: dict[str, Measured] = {}
    for number, job in enumerate(jobs):
        own = list(job.scan.blood.warnings)
        steps = _tracked(job, settings.surface_frame, random, own)
        structure, measured = yield from spanning(steps, number / len(jobs), (number + 1) / len(jobs))
        structures[f"aorta-{number + 1}" if number else "aorta"] = structure
        sections |= measured
        warnings += [f"{job.vessel.name}: {warning}" for warning in own] if len(jobs) > 1 else own

    scan = jobs[0].scan
    if settings.path_length:
        flows = [each.curves.get(FLOW) for each in sections.values()]
        wave = wave_between(flows, settings.path_length, scan.cycle, random)
        if NOTE in wave:
            warnings.append(wave[NOTE])
        else:
            sections = {name: each.plus(Measured(summary=wave)) for name, each in sections.items()}
    used = settings.used() | {"closed_cycle": scan.cycle.closed}
    used |= {"velocity_unit": scan.velocity.stored_unit} if scan.velocity else {}
    times = scan.cycle.times
    return Result("aorta", times, structures, *tables(sections, times), used, tuple(dict.fromkeys(warnings)))


def _jobs(inputs: AortaInputs, settings: AortaSettings, warnings: list[str]) -> list[_Job]:
    velocity = check(inputs, settings)
    vessels = vessels_of(inputs, velocity, settings, warnings)
    scans = [prepare_scan(inputs, velocity, each.wall, each.settings) for each in vessels]
    if len(vessels) > 1:  # they share their frames, so these are whole beats for all or for none
        cycle = cycle_of(inputs.magnitude, np.vstack([each.wall.mesh.points for each in vessels]), settings)
        scans = [replace(scan, cycle=cycle) for scan in scans]
    marks = marks_by_vessel(marks_of(inputs.corrections, scans[0].magnitude.grid), vessels)
    mask = inputs.static_tissue.maps[0] if inputs.static_tissue else None
    offsets = [offset_near(each.wall, velocity, inputs.magnitude, mask) if velocity else None for each in vessels]
    return [_Job(*own, tuple(inputs.sections or ())) for own in zip(vessels, scans, offsets, marks, strict=True)]


def _tracked(
    job: _Job, reference: int, random: np.random.Generator, warnings: list[str]
) -> Steps[tuple[Structure, dict[str, Measured]]]:
    """One vessel's structure, whose displacement counts from the frame `reference`, and its sections by name."""
    wall, settings, cycle = job.vessel.wall, job.vessel.settings, job.scan.cycle
    yield Progress(0.0, "Placing the cross-sections")
    rings = choose_sections(wall, job.vessel.name, job.markers, settings.section_count, warnings)
    yield Progress(0.0, "Preparing the model")
    motion = yield from spanning(_followed(job, warnings), 0, 0.9)

    yield Progress(0.9, "Measuring")
    structure = Structure.tracked(
        wall.drawn.cells,
        wall.drawn.points + (motion.points - wall.mesh.points)[:, wall.index],
        np.sqrt(motion.variances)[:, wall.index],
        reference,
        sampled_dimensions(wall.mesh.points, motion.errors, motion.variances)[:, wall.index],
        WallVelocity=motion.velocities[:, wall.index],
        AreaStrain=area_strain(wall.mesh, motion.points, reference)[:, wall.index],
    )
    sections = {name: cross_section(ring, motion, cycle, random) for name, ring in rings.items()}
    warnings += timing_warnings(cycle, [section.area.values for section in sections.values()])
    flows: dict[str, Measured] = {}
    if wall.tube is None or not is_ever_folded(structure):  # the last check warns of a fold
        flows = yield from spanning(_flows(job, motion, sections, random, warnings), 0.9, 1)
    walls = {name: wall_figures(section.area, settings.pulse_pressure) for name, section in sections.items()}
    return structure, {name: own.plus(flows.get(name, Measured())) for name, own in walls.items()}


def _followed(job: _Job, warnings: list[str]) -> Steps[WallMotion]:
    wall, scan, settings = job.vessel.wall, job.scan, job.vessel.settings
    if settings.method == "published":
        if cause := (yield from velocity_contradiction(wall, scan, settings)):
            warnings.append(f"The published method trusts the velocity, so its figures may be wrong: {cause}")
        motion = yield from follow_as_published(wall, scan, settings, warnings)
    else:
        motion = yield from follow_smoothly(wall, scan, job.marks, settings, warnings)
    if job.marks:
        yield Progress(0.9, "Applying the corrections")
        motion = _mended(wall, motion, job.marks, scan.cycle, settings.correction_error, warnings)
    return motion


def _mended(
    wall: Wall, motion: WallMotion, marks: list[Mark], cycle: Cycle, error: float, warnings: list[str]
) -> WallMotion:
    """A correction speaks for about a radius of the wall around it."""
    normals = np.broadcast_to(wall.normals, motion.points.shape)
    mended = mend(Border(motion.points, normals, np.sqrt(motion.variances)), marks, cycle, wall.radius, error)
    warnings += mended.warnings
    return replace(
        motion,
        points=mended.points,
        velocities=motion.velocities + cycle.rates(mended.points - motion.points),
        variances=mended.sd**2,
        errors=lambda vertices: motion.errors(vertices) * mended.narrowing[:, vertices, None],
    )


def _flows(
    job: _Job, motion: WallMotion, sections: dict[str, CrossSection], random: np.random.Generator, warnings: list[str]
) -> Steps[dict[str, Measured]]:
    """Of the sections that have one. Progress runs from 0 to 1."""
    if impossibility := job.scan.blood.impossibility:
        note = f"No flow is given, because the blood seems to {impossibility}. Check how the velocity is read."
        return dict.fromkeys(sections, Measured(summary={NOTE: note}))
    corrects = job.vessel.settings.eddy_correction is not False
    meter = flow_meter(job.scan, sections, job.offset, corrects, random, warnings)
    if meter is None:
        return {}
    flows = {}
    for number, (name, section) in enumerate(sections.items()):
        yield Progress(number / len(sections) / 2, "Measuring the flow")
        if isinstance(curve := meter.curve(section), str):
            warnings.append(f"No flow is given for '{name}': {curve}.")
        else:
            flows[name] = meter.figures(name, curve, warnings)
    if (tube := job.vessel.wall.tube) is None or not flows:
        return flows
    centres = {name: sections[name].centres[job.vessel.settings.surface_frame] for name in flows}
    warnings += disagreements(tube, centres, {name: own.summary for name, own in flows.items()})
    wave = yield from spanning(wave_along(tube, motion, meter), 0.5, 1)
    return {name: own.plus(Measured(summary=wave)) for name, own in flows.items()}
