"""The form in which each published method is run: the best that its settings were found to offer.

Each comes from changing one setting at a time on the case's first subject, and keeping a change that lowered the
geometric mean of the case's errors.
"""

from typing import NamedTuple


class Form(NamedTuple):
    changes: dict

    @property
    def settings(self):
        """For the tracker's function."""
        return {"method": "published"} | self.changes

    def __str__(self):
        changes = dict(self.changes)
        start = "without velocity, and with " if changes.pop("velocity", True) is None else ""
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in changes.items())
        return start + (f"`{flags}`" if flags else "its default settings")


_NO_VELOCITY = {"velocity": None}  # sampled at the wall it is mostly the blood's, and sweeps the wall downstream
_SMOOTHED = {"smoother": "fixed-interval-prediction"}

ACCEPTANCE = {
    "aorta-slice": Form({"gradient_weight": 2}),
    "aorta": Form(_NO_VELOCITY | {"gradient_weight": 2, "regularisation": 1, "search_window": 2}),
    "aorta-flow": Form(_NO_VELOCITY | {"stiffness": 50000, "regularisation": 200}),
    "echo": Form(_SMOOTHED | {"samples": 16}),
    "echo-clinical": Form(_SMOOTHED | {"samples": 50}),
    "myocardium": Form({"nodes": 48, "position_sd": 3, "fading": 1}),
    "biventricle": Form({"motion": "random-walk"}),
    **dict.fromkeys(
        ("catheter", "fluoroscopy", "catheter-patient", "fluoroscopy-patient"), Form({"method": "constrained"})
    ),
}
AORTA = Form(_NO_VELOCITY | {"gradient_weight": 2})
ECHO = Form({"samples": 50, "regularisation": 0.3})  # its job tries every smoother
MYOCARDIUM = Form({"nodes": 48})
BIVENTRICLE = Form({})
