"""The aorta's flow. The real slice is kept beside the checkout; without it, the page keeps its figures."""

from itertools import product

import numpy as np

from benchmarks.independent import CHECK
from benchmarks.tools import prose, table
from cardiotrack import Grid, ImageSequence, Marker, track_aorta
from cardiotrack.base.arrays import lengths
from support.flow_tubes import PERIOD, RADIUS, FlowTube, two_vessels

TITLE = "Aortic flow"
SLICE = CHECK.parents[1] / "data/aorta-phase-contrast/slice.npz"
LUMENS = {"Ascending": ((96.5, 47.0), 10.3), "Descending": ((111.5, 85.0), 6.7)}  # centre and radius in pixels
GRID = Grid((208, 126, 1), np.zeros(3), np.diag([1.7, 1.7, 6]))  # nominal, like the times


def real_slice():
    scan = np.load(SLICE)
    frames = scan["magnitude"].T[..., None], (scan["phase"].T[..., None] / 2048 - 1) * 1500
    magnitude, velocity = (ImageSequence(each, GRID, np.arange(len(each)) * 0.03) for each in frames)
    random = np.random.default_rng(0)

    def summary(share, **settings):
        clicks = []
        for name, (centre, radius) in LUMENS.items():
            angle = random.uniform(0, 2 * np.pi)
            pixel = centre + share * radius * np.array([np.cos(angle), np.sin(angle)])
            clicks.append(Marker(name, GRID.position(np.append(pixel, 0))))
        return track_aorta(magnitude, velocity=velocity, vessels=clicks, **settings).summary

    def volumes(rows):
        return np.array([row["net_volume_ml"] for row in rows])

    rows, raw = summary(0), volumes(summary(0, eddy_correction=False))
    net = volumes(rows)
    others = np.array([volumes(summary(share)) for share in np.linspace(0.2, 0.8, 10)])
    ratio, raw_ratio = (100 * each[1] / each[0] for each in (net, raw))
    yield prose(f"""**Real data**: one 2D scan of 30 frames (Fischer et al., doi:10.1002/mrm.29363, CC BY-NC), from one
        click in each vessel. It has no pixel size, timing or reference flow, so only ratios are given, and they show
        plausibility and not accuracy. The descending aorta carries {ratio:.0f} % of the ascending aorta's net
        volume, where about two thirds is usual. Without the eddy correction it would be {raw_ratio:.0f} %, which
        is impossible. The other clicks are ten pairs, up to 80 % of the way to the wall.""")
    yield table(
        ["Percent", *LUMENS],
        [
            ["Interval, of the net volume", *(100 * row["net_volume_ci95_ml"] / row["net_volume_ml"] for row in rows)],
            ["Eddy correction, of the net volume", *(100 * (net - raw) / net)],
            ["Largest change of the net volume with other clicks", *(100 * np.abs(others / net - 1).max(0))],
            ["Regurgitant fraction", *(row["regurgitant_fraction_percent"] for row in rows)],
            ["Relative area change", *(row["relative_area_change_percent"] for row in rows)],
        ],
    )


def still_outline_volume(tube, inputs):
    """Whole pixels within the true outline of the first frame, less the true offset."""
    velocity = inputs["velocity"]
    centres = velocity.grid.centres()
    inside = lengths((centres @ tube.turn)[..., :2]) < RADIUS
    speeds = velocity.frames.mean(0) - tube.offset * (1 + centres @ [0.01, -0.005, 0.002])
    return speeds[inside].sum() * velocity.grid.voxel_size**2 * PERIOD / 1000


def tubes():
    rows = []
    for pixels, length in ((4, 0), (8, 0), (15, 0), (4, 24), (8, 24), (15, 24)):
        errors, still, held = [], [], []
        for seed, (womersley, tilt, tissue) in enumerate(product((0, 15), (0, 30), (0.4, 0.9))):
            tube = FlowTube(pixels, womersley, tilt, length, tissue, offset=15, seed=seed)
            inputs = tube.inputs()
            (row,) = track_aorta(**inputs, section_count=1).summary
            errors.append(row["net_volume_ml"] / tube.net_volume - 1)
            still.append(0 if length else still_outline_volume(tube, inputs) / tube.net_volume - 1)
            change = 100 * ((1 + tube.swelling) ** 2 - 1)
            held.append(
                [
                    abs(row["net_volume_ml"] - tube.net_volume) < row["net_volume_ci95_ml"],
                    abs(row["relative_area_change_percent"] - change) < row["relative_area_change_ci95_percent"],
                ]
            )
        name = f"{'Volume' if length else 'Slice'}, {pixels} pixels"
        worst = 100 * np.abs([errors, still]).max(1)
        rows.append([name, worst[0], None if length else worst[1], *(f"{n} of 8" for n in np.sum(held, axis=0))])
    yield prose("""**Simulated** tubes whose radius pulses by 7 %, with an offset of 15 mm/s. Each row has eight:
        Poiseuille and Womersley (α = 15) flow, square and 30° oblique, in tissue with 40 % and 90 % of the blood's
        signal. The target for the largest error of the net volume is 3 %. A still outline counts whole pixels inside
        the true diastolic wall, and is given the true offset.""")
    header = ["Scan, and radius", "Largest error (%)", "Still outline's (%)", "Volume in interval"]
    yield table([*header, "Area change in interval"], rows)


def waves():
    def cell(inputs, **settings):
        row = track_aorta(**inputs, **settings).summary[0]
        if "pulse_wave_velocity_m_per_s" not in row:
            return "refused"
        return f"{row['pulse_wave_velocity_m_per_s']:.1f} ± {row['pulse_wave_velocity_ci95_m_per_s']:.1f}"

    rows = []
    for frames in (16, 25, 40):
        along = [cell(FlowTube(4, 15, 0, 200, frames=frames, wave_speed=speed).inputs()) for speed in (5, 10)]
        between = [cell(two_vessels(0.15 / speed, frames), path_length=150) for speed in (5, 10)]
        rows.append([f"{1000 * PERIOD / frames:.0f}", *along, *between])
    yield prose("""**Simulated** pulse waves without reflections, in m/s: along 200 mm of tube, and between two vessels
        of a slice that lie 150 mm apart. The target is 15 %.""")
    yield table(["Frame interval (ms)", "Along, 5", "Along, 10", "Between, 5", "Between, 10"], rows)


def run():
    if SLICE.exists():
        yield from real_slice()
        yield from tubes()
        yield from waves()
