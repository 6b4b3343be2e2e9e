"""The aorta tracker's settings. The published method's defaults are the best row of the paper's Table 4."""

from dataclasses import dataclass
from functools import partial

from cardiotrack.declarations.corrections import correction_error_setting
from cardiotrack.declarations.settings import pixel_size_setting, setting
from cardiotrack.declarations.velocity import VelocitySettings

OPENING = "In that case use --no-closed-cycle."

_smoother = partial(setting, method="smoother")
_published = partial(setting, method="published")


@dataclass(frozen=True, kw_only=True)
class AortaSettings(VelocitySettings):
    """See docs/aorta.md."""

    method: str = setting(
        "smoother",
        "Method",
        "The robust smoother, or Algorithm 2 of Agbalessi et al. (2023).",
        choices=("smoother", "published"),
        main=True,
    )
    surface_frame: int = setting(
        0, "Surface frame", "The frame that the surface was drawn on, counted from 0.", limits=(0, 99999), main=True
    )
    pulse_pressure: float | None = setting(
        None,
        "Pulse pressure",
        "Systolic minus diastolic pressure; gives distensibility.",
        unit="mmHg",
        limits=(1, 300),
        main=True,
        unset="not given",
    )
    path_length: float | None = setting(
        None,
        "Path length",
        "Along the centreline between two vessels of a slice; gives the pulse wave velocity.",
        unit="mm",
        limits=(10, 2000),
        main=True,
        unset="not given",
    )
    eddy_correction: bool | None = setting(
        None,
        "Eddy correction",
        "Subtract a linear fit to the velocity of static tissue; auto does so for the flow, but not for the wall.",
    )
    closed_cycle: bool = setting(
        True, "Closed cycle", "Let the first frame follow the last, unless the header or the images show a gap."
    )
    section_count: int = setting(
        5, "Cross-sections", "How many to place evenly along the vessel, if none are marked.", limits=(1, 100)
    )
    correction_error: float = correction_error_setting()
    pixel_size: float | None = pixel_size_setting()

    lumen: str = _smoother(
        "auto", "Lumen", "Whether blood is brighter or darker than the wall.", choices=("auto", "bright", "dark")
    )
    search_distance: float | None = _smoother(
        None,
        "Search distance",
        "How far from the predicted wall an edge is looked for; auto is 2.5 voxels.",
        unit="mm",
        limits=(0.01, 100),
    )
    surface_error: float | None = _smoother(
        None,
        "Surface error",
        "Standard deviation of the drawn surface's error along each axis; auto is a third of a voxel.",
        unit="mm",
        limits=(0.01, 100),
    )
    flexibility: float = _smoother(
        1.0, "Flexibility", "Scales the expected wall speed; lower gives a smoother, stiffer result.", limits=(0.05, 20)
    )

    scheme: str = _published(
        "backward-euler", "Time scheme", "Integrates the elastic model.", choices=("backward-euler", "crank-nicolson")
    )
    substeps: int = _published(1, "Substeps", "Steps of the elastic model per frame.", limits=(1, 1000))
    stiffness: float = _published(5e3, "Stiffness", "Of the elastic model (kappa).", unit="1/s²", limits=(0, 1e6))
    acceleration_sd: float = _published(
        1e4, "Acceleration noise", "Error of the elastic model (sigma a).", unit="mm/s²", limits=(0.001, 1e7)
    )
    gradient_weight: float = _published(
        80.0, "Gradient weight", "Weight of the image gradient against distance (gamma).", limits=(0.001, 1e6)
    )
    search_window: int = _published(
        1, "Search window", "Half-width of the gradient search (delta N).", unit="voxels", limits=(1, 40)
    )
    normalisation: str = _published(
        "local",
        "Normalisation",
        "Divide the gradient by its maximum in the search window or in the whole image.",
        choices=("local", "global"),
    )
    regularisation: float = _published(
        10.0, "Regularisation", "Smoothing of the observed positions (kappa obs times delta).", limits=(0, 1000)
    )
    position_sd: float = _published(
        1.0, "Position noise", "Error of an observed position (sigma q).", unit="voxels", limits=(0.001, 1000)
    )
    velocity_sd: float = _published(
        100.0, "Velocity noise", "Error of an observed velocity (sigma p).", unit="mm/s", limits=(0.001, 1e6)
    )
    initial_position_sd: float = _published(
        2.0, "Initial position error", "Of the drawn surface (sigma P0,q).", unit="voxels", limits=(0.001, 1000)
    )
    initial_velocity_sd: float = _published(
        500.0, "Initial velocity error", "Of the start at rest (sigma P0,p).", unit="mm/s", limits=(0.001, 1e6)
    )
