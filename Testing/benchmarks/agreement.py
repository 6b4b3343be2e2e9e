"""Bland-Altman agreement with a reference, as a table and as a plot."""

from dataclasses import dataclass

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from benchmarks.tools import table

LIMIT_SDS = 1.96
PANEL_INCHES = (2.9, 2.0)
COLOURS = ("#0072b2", "#d55e00", "#009e73")  # distinct with colour blindness
# Text stays text, and the ids are the same on every run.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "figures", "font.size": 9, "font.family": "sans-serif"}


def bias_and_limits(found, reference):
    differences = np.subtract(found, reference)
    spread = LIMIT_SDS * differences.std(ddof=1) if len(differences) > 1 else 0.0
    return differences.mean() + np.array([0, -spread, spread])


def signed(value):
    return f"{round(value, 1) + 0.0:+.1f}"  # adding zero turns -0.0 into 0.0


@dataclass(frozen=True)
class Agreement:
    """`reference` has the values (n,) of each figure by its title, and `methods` the same for each method."""

    name: str
    description: str
    reference: dict
    methods: dict

    def table(self, still):
        """`still` is what no tracking gives, which would flatten the plot."""
        rows = [
            [figure, method, *map(signed, bias_and_limits(found[figure], reference))]
            for figure, reference in self.reference.items()
            for method, found in ({"No tracking": still} | self.methods).items()
        ]
        return table(["Figure", "Method", "Bias", "Lower limit", "Upper limit"], rows, labels=2)

    def saved_in(self, folder):
        """Write the plot, with a row per method and a column per figure, and return the Markdown that shows it."""
        shape = np.array([len(self.methods), len(self.reference)])
        path = folder / "plots" / f"{self.name}.svg"
        path.parent.mkdir(parents=True, exist_ok=True)
        with rc_context(STYLE):
            plot = Figure(figsize=shape[::-1] * PANEL_INCHES, layout="constrained")
            panels = plot.subplots(*shape, sharex="col", sharey="col", squeeze=False)
            for row, colour, (method, found) in zip(panels, COLOURS, self.methods.items(), strict=False):
                row[0].set_ylabel(f"{method}\nminus the reference")
                for panel, (figure, reference) in zip(row, self.reference.items(), strict=True):
                    _draw(panel, np.asarray(found[figure]), np.asarray(reference), colour)
            for top, bottom, figure in zip(panels[0], panels[-1], self.reference, strict=True):
                top.set_title(figure)
                bottom.set_xlabel("Mean of method and reference")
            plot.savefig(path, metadata={"Date": None, "Creator": None})
        return f"![{self.description}](plots/{path.name})"


def _draw(panel, found, reference, colour):
    panel.axhline(0, color="0.8", linewidth=0.8)
    bias, low, high = bias_and_limits(found, reference)
    for value, style in ((bias, "-"), (low, "--"), (high, "--")):
        panel.axhline(value, color=colour, linestyle=style, linewidth=0.9)
    panel.plot((found + reference) / 2, found - reference, "o", color=colour, markersize=4)
    words = f"bias {signed(bias)}, limits {signed(low)} to {signed(high)}"
    panel.text(0.02, 0.98, words, transform=panel.transAxes, verticalalignment="top", fontsize=8)
    panel.margins(0.08, 0.2)
    panel.spines[["top", "right"]].set_visible(False)
