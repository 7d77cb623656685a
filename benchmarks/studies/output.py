"""Markdown tables and plots."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.studies.instances import ROOT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    for row in [header, ["---"] + ["---:"] * (len(header) - 1), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def percent(share: float) -> str:
    """Two significant digits, or all of the whole ones."""
    if share < 1e-6:
        return "0%"
    return f"{share:,.0%}" if share >= 0.0995 else f"{100 * share:#.2g}%"


def mean_and_worst(errors: ArrayLike) -> list[str]:
    sizes = np.abs(errors)
    return [percent(sizes.mean()), percent(sizes.max())]


@contextmanager
def plot(name: str, panels: int = 1) -> Iterator[list["Axes"]]:
    """Yield panels side by side, then save them as docs/images/NAME.png."""
    # Imported here, so that it does not count in the study of memory.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 3.4), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
        panel.set_axisbelow(True)
    yield axes
    handles, labels = axes[0].get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside right upper", frameon=False, fontsize=9)
    figure.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=100, metadata={"Software": None})
