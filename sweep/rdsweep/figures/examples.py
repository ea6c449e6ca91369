"""A typical field of each class, set under a diagram and tied to it by letters."""

import string
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from scipy.ndimage import distance_transform_edt

from rdsweep.figures.atlas import draw_field_in
from rdsweep.figures.cells import merge_cells
from rdsweep.figures.diagram import View
from rdsweep.figures.fields import has_fields
from rdsweep.figures.plane import lay_out
from rdsweep.figures.seeds import classes_in, labels_of
from rdsweep.figures.selection import chosen_species, sweep_dims
from rdsweep.figures.style import CLASSES, INK

_FEWEST_SLOTS = 5
_NO_CLASS = ("unresolved", "transient")
"""Labels that say that the run was too short: no field is typical of them."""


def typical_points(ds: xr.Dataset, view: View) -> dict[str, xr.Dataset]:
    """For each class, a simulated point that is clearly labelled and deep inside its region."""
    if view.by not in ("pattern", "morphology", "dynamics") or not has_fields(ds, view.species):
        return {}
    ds, plane = lay_out(ds, view.x, view.y)
    if plane.scattered:
        return {}
    labels = labels_of(ds, view.by)
    cells = merge_cells(ds, plane, labels)
    names = [axis.name for axis in reversed(plane.axes)]
    margin = ds["margin"].fillna(0) if "margin" in ds else 0
    done = labels_of(ds, "status") == "done"
    doubted = (cells.rivals != "") | cells.changes | cells.flagged | (cells.fates != "")
    points = {}
    for name in (name for name in classes_in(labels) if name not in _NO_CLASS):
        region = (cells.classes == name).reshape([ds.sizes[dim] for dim in names])
        depth = distance_transform_edt(np.pad(region, 1))[(slice(1, -1),) * region.ndim]
        candidate = done & (labels == name) & xr.DataArray(region, dims=names)
        if candidate.any():
            merit = depth / depth.max() - 3 * doubted.reshape(region.shape)
            score = (xr.DataArray(merit, dims=names) + margin).where(candidate)
            best: Any = score.argmax(...)
            points[name] = ds.isel(dict.fromkeys(sweep_dims(ds), 0) | _integers(best))
    return points


def _integers(index: dict[str, xr.DataArray]) -> dict[str, int]:
    return {dim: int(at) for dim, at in index.items()}


def draw_examples(
    row: FigureBase, diagram: Axes, points: dict[str, xr.Dataset], view: View
) -> None:
    """Fill `row` with the fields of `points`, and mark their places on `diagram`."""
    slots = max(len(points), _FEWEST_SLOTS)
    grid = row.add_gridspec(1, 2 * slots)
    for count, (name, point) in enumerate(points.items()):
        first = slots - len(points) + 2 * count
        ax = row.add_subplot(grid[0, first : first + 2], aspect="equal")
        ax.set_facecolor(CLASSES[view.by][name].colour)
        draw_field_in(ax, point, chosen_species(point, view.species), (0, 1, 0, 1), 256)
        ax.set(xlim=(-0.06, 1.06), ylim=(-0.06, 1.06), xticks=[], yticks=[])
        for spine in ax.spines.values():
            spine.set(linewidth=0.3, edgecolor="#b9b9b9")
        letter = string.ascii_lowercase[count]
        ax.set_xlabel(rf"$\mathbf{{{letter}}}$  {name}", fontsize=9 if slots < 7 else 7.5)
        _mark(diagram, point, view, letter)


def _mark(diagram: Axes, point: xr.Dataset, view: View, letter: str) -> None:
    x, y = (0.0 if name is None else float(point[name]) for name in (view.x, view.y))
    diagram.plot(x, y, "o", ms=10.5, mew=0.6, mec=INK, mfc="white", zorder=4, clip_on=False)
    diagram.text(
        x, y, letter, fontsize=7, weight="bold", ha="center", va="center_baseline", zorder=4.1
    )
