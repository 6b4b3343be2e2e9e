"""The real aortic slice, and the simulations that were written apart from the trackers."""

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.acceptance import FOLDER, Case
from benchmarks.published import ACCEPTANCE
from benchmarks.tools import UNCERTAINTY, prose, radii_of, seeds, table, timed, uncertainty
from cardiotrack import Mesh
from cardiotrack.base.arrays import LPS

COLUMNS = {
    "surface_mm": "Distance to the surface (mm)",
    "motion_mm": "Motion error (mm)",
    "root_motion_mm": "Motion error at the root in systole (mm)",
    "area_change_points": "Area change error (points)",
    "net_volume_percent": "Net volume error (%)",
    "volume_percent": "Volume error (%)",
    "ejection_fraction_points": "EF error (points)",
    "tip_mm": "Tip (mm)",
    "distal_mm": "First 10 mm (mm)",
    "hausdorff_mm": "Farthest point (mm)",
    "rms_mm": "RMS error (mm)",
    "path_percent": "Error as a share of the path (%)",
    "rotation_degrees": "Largest rotation error (°)",
    "coverage": UNCERTAINTY[0],
    "radius": UNCERTAINTY[1],
    "rate": "Frames per s",
}
HIGHER_IS_BETTER = ("coverage", "rate")
GROUPS = {
    ("aorta", "aorta-flow"): """**4D flow of the aorta**, with a contrast agent (`aorta`) and without (`aorta-flow`,
        which also has eddy currents and marked sections). No tracking is the drawn surface. The coverage is of each
        vertex's distance to its own tissue, on one systolic frame. The published method of Agbalessi et al. (2023)
        follows the wall best without the velocity, so it measures no flow here.""",
    ("echo", "echo-clinical"): """**3D echo** of the biv-me subject's motion, as raw speckle (`echo`), and with a dim
        free wall and a scanner's smoothing (`echo-clinical`). The methods start from two clicks, and no tracking is the
        true first surface. The coverage is of the distances to the true surface, on one systolic frame. The published
        method is that of Storve (2012).""",
    ("myocardium",): """**Velocity maps of the myocardium.** No tracking is the default's first mesh. The published
        method is that of Meyer et al. (1996).""",
    ("catheter", "fluoroscopy", "catheter-patient", "fluoroscopy-patient"): """**A catheter**, from a table of markers
        (`catheter`) or from X-ray images (`fluoroscopy`). In the `-patient` cases the vessel breathes by 6 mm and its
        model is 2 mm off, which the published method does not allow for. No tracking is the first frame's true shape.
        The coverage is of the tip. Of the two methods of Trivisonne (2020), the constraints did better than the
        unscented filter on the tables of seed 1.""",
}


def no_tracking(case, result):
    truth = case.truth
    match case.command:
        case "aorta":
            shapes = {"aorta": (case.inputs["surface"].points, case.inputs["surface"].cells)}
        case "echo":
            shapes = {"lv-endocardium": (truth["points"][0] * LPS, truth["triangles"])}
        case "catheter":
            rod = Mesh.loop(truth["rods"][0] * LPS)  # the scorer reads only the points
            shapes = {"catheter": (rod.points, rod.cells)}
        case _:
            return case.score_still(result)
    figures = case.score_shapes(shapes, result.times)
    return {name: value for name, value in figures.items() if name not in ("coverage", "radius")}


def scores_of(name, seed):
    """Each method's figures."""
    case = Case(name, seed)
    scores = {}
    for method, settings in (("Published", ACCEPTANCE[name].settings), ("Default", {})):
        result, seconds = timed(lambda settings=settings: case.track(**settings))
        scores[method] = case.score(result)
        if case.command in ("echo", "catheter"):
            scores[method]["rate"] = len(result.times) / seconds
    scores = {"No tracking": no_tracking(case, result)} | scores
    if case.command == "aorta" and case.inputs["sections"] is None:
        for own in scores.values():
            del own["net_volume_percent"]  # the true volumes are those of the marked sections
    return scores


def worst(scores, column):
    values = [own.get(column, np.nan) for own in scores]
    return np.min(values) if column in HIGHER_IS_BETTER else np.max(values)


def simulated(names, description):
    scores = {name: [scores_of(name, seed) for seed in seeds()] for name in names}
    columns = [column for column in COLUMNS if any(column in own[0]["Default"] for own in scores.values())]
    rows = [
        [f"`{name}`", method, *(worst([each[method] for each in own], column) for column in columns)]
        for name, own in scores.items()
        for method in own[0]
    ]
    forms = {name: str(ACCEPTANCE[name]) for name in names}
    if len(set(forms.values())) == 1:
        yield prose(f"{description} Its form: {forms[names[0]]}.")
    else:
        yield prose(" ".join([description, *(f"Its form for `{name}`: {form}." for name, form in forms.items())]))
    yield table(["Case", "Method", *map(COLUMNS.get, columns)], rows, labels=2)


def real_slice():
    case, form = Case("aorta-slice"), ACCEPTANCE["aorta-slice"]
    outlines = case.truth["outlines"] * LPS
    results = {"Published": case.track(**form.settings), "Default": case.track()}

    def errors(figures):
        return figures["contour_mm"], figures["area_curve_percent"]

    rows = [["No tracking", *errors(case.score_still(results["Default"]))]]
    for name, result in results.items():
        gaps = [cKDTree(a).query(b)[0] for a, b in zip(outlines, result.structures["aorta"].points, strict=True)]
        rows.append([name, *errors(case.score(result)), *uncertainty(gaps, radii_of(result, "aorta"))])
    yield prose(f"""**Real data**, one subject: the ascending aorta in a 2D phase-contrast scan of {len(outlines)}
        frames (Fischer, Wetzl, Schaeffter and Giese, doi:10.1002/mrm.29363; lolacaro/PCMRI-MSAC at f115789, CC BY-NC).
        **It was in view when the defaults were chosen.** The scan comes with no contours, pixel size or timing. The
        reference is computed on each frame by another edge detector, as the steepest fall along rays from the centre,
        and the mm assume a nominal pixel of {case.module.SPACING} mm. **So these figures are agreement between two edge
        detectors, and not accuracy.**""")
    yield prose(f"""The methods start from 12 points of the first frame's reference, and no tracking is the default's
        contour on that frame. The distance and the coverage are of each vertex from the reference, on all the frames.
        The area curves are compared after each is divided by its mean. The published method is that of Agbalessi et al.
        (2023), in the best form that we found for this scan: {form}.""")
    yield table(["Method", "Distance to the reference (mm)", "Difference of the area curves (%)", *UNCERTAINTY], rows)


def run():
    if not FOLDER.exists():
        return
    yield from real_slice()
    yield prose("""**Simulations** that were written apart from the trackers, and call none of their code. CardioTrack's
        own phantoms, in the later sections, model the same physics and were written with these in view. Each
        figure is the worst of seeds 1 to 3, and those seeds were in view when the defaults were chosen. Each published
        method runs in the best form that we found by changing one setting at a time on seed 1.""")
    for names, description in GROUPS.items():
        yield from simulated(names, description)
