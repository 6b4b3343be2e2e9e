"""The aorta's flow, in a real slice and in simulated tubes."""

from itertools import product

import numpy as np

from benchmarks.tools import SHARED, count_of, prose, some, table
from cardiotrack import Grid, ImageSequence, Marker, track_aorta
from cardiotrack.base.arrays import lengths
from support.flow_tubes import PERIOD, RADIUS, FlowTube, two_vessels

SLICE = SHARED / "data/aorta-phase-contrast/slice.npz"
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
    others = np.array([volumes(summary(share)) for share in some(np.linspace(0.2, 0.8, 10))])
    ratio, raw_ratio = (100 * each[1] / each[0] for each in (net, raw))
    yield prose(f"""**Real data**: [the 2D scan above](#real-scans-and-independent-simulations) (Fischer et al.,
        doi:10.1002/mrm.29363, CC BY-NC), from one click in the middle of each vessel. **It was in view when the
        defaults were chosen.** It has no pixel size, timing or reference flow, so only ratios are given, and they show
        plausibility and not accuracy. The descending aorta carries {ratio:.0f} % of the ascending aorta's net volume,
        where about two thirds is usual. Without the eddy correction it would be {raw_ratio:.0f} %, though it cannot
        exceed 100 %. The other clicks are ten pairs, up to 80 % of the way to the wall.""")
    yield table(
        ["Figure", *LUMENS],
        [
            [
                "Half-width of the net volume's 95 % interval (% of that volume)",
                *(100 * row["net_volume_ci95_ml"] / row["net_volume_ml"] for row in rows),
            ],
            ["Change made by the eddy correction (% of the net volume)", *(100 * (net - raw) / net)],
            ["Largest change of the net volume with other clicks (%)", *(100 * np.abs(others / net - 1).max(0))],
            ["Regurgitant fraction (%)", *(row["regurgitant_fraction_percent"] for row in rows)],
            ["Relative area change (%)", *(row["relative_area_change_percent"] for row in rows)],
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
    for pixels, length in ((4, 0), (8, 0), (15, 0), (4, 24), (8, 24)):
        errors, still, held = [], [], []
        for seed, (womersley, tilt, tissue) in some(enumerate(product((0, 15), (0, 30), (0.4, 0.9)))):
            tube = FlowTube(pixels, womersley, tilt, length, tissue, offset=15, seed=seed)
            inputs = tube.inputs()
            (row,) = track_aorta(**inputs, section_count=1).summary
            errors.append(row["net_volume_ml"] / tube.net_volume - 1)
            still.append(np.nan if length else still_outline_volume(tube, inputs) / tube.net_volume - 1)
            change = 100 * ((1 + tube.swelling) ** 2 - 1)
            held.append(
                [
                    abs(row["net_volume_ml"] - tube.net_volume) < row["net_volume_ci95_ml"],
                    abs(row["relative_area_change_percent"] - change) < row["relative_area_change_ci95_percent"],
                ]
            )
        worst = 100 * np.abs([still, errors]).max(1)
        rows.append(["4D flow" if length else "2D slice", pixels, *worst, *map(count_of, np.transpose(held))])
    yield prose("""**Simulated** tubes whose radius pulses by 7 %, with a velocity offset of 15 mm/s. Each row has
        eight: Poiseuille and Womersley (α = 15) flow, scanned square on and 30° oblique, in tissue with 40 % and 90 %
        of the blood's signal. The errors are the largest of the eight in net volume. No tracking, which is measured
        in slices only, counts the whole pixels inside the true diastolic wall, and is given the true offset.""")
    header = ["Scan", "Radius (pixels)", "No tracking: error (%)", "Default: error (%)"]
    yield table([*header, "95 % interval holds the net volume", "95 % interval holds the area change"], rows)


def waves():
    def cell(inputs, **settings):
        row = track_aorta(**inputs, **settings).summary[0]
        if "pulse_wave_velocity_m_per_s" not in row:
            return "refused"
        return f"{row['pulse_wave_velocity_m_per_s']:.1f} ± {row['pulse_wave_velocity_ci95_m_per_s']:.1f}"

    rows = []
    for frames in some((40, 25, 16)):
        along = [cell(FlowTube(4, 15, 0, 200, frames=frames, wave_speed=speed).inputs()) for speed in (5, 10)]
        between = [cell(two_vessels(0.15 / speed, frames), path_length=150) for speed in (5, 10)]
        rows.append([f"{1000 * PERIOD / frames:.0f}", *along, *between])
    yield prose("""**Simulated** pulse waves without reflections, whose true speed is 5 or 10 m/s. It is measured along
        200 mm of tube in 4D flow, or between two vessels of a slice that lie 150 mm apart along the aorta. Each cell is
        the measured speed and its 95 % interval in m/s; none is given if the frames are too far apart.""")
    speeds = [f"{place}, {speed} m/s" for place in ("Along the tube", "Between two vessels") for speed in (5, 10)]
    yield table(["Frame interval (ms)", *speeds], rows)


def run():
    if SLICE.exists():
        yield from real_slice()
        yield from tubes()
        yield from waves()
