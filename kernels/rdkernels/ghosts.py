"""The text of the code that fills a buffer's ghost cells, which carry the boundary conditions."""

from collections.abc import Iterable

from rdkernels.stencil import Kinds


def row_end_lines(kinds: Kinds, *, woven: bool, ragged: bool) -> Iterable[str]:
    """For each end: the cell on it, the ghost beside it, and the ghost across the domain."""
    if woven:
        yield from _strand_end_lines(kinds)
        if not ragged:
            return
    west, east = " - STRANDS", " + last_cell + STRANDS"
    ends = [("first == 0", "", west, east), ("last == columns", " + last_cell", east, west)]
    for side, (condition, cell, beside, across) in enumerate(ends):
        yield f"if {condition}:"
        for index, axes in enumerate(kinds):
            kind, start = axes[0][side], f"line + {index} * PITCH"
            value = _ghost_value(kind, f"target[{start}{cell}]", index, 0, side)
            yield f"    target[{start}{across if kind == 'periodic' else beside}] = {value}"


def _strand_end_lines(kinds: Kinds) -> Iterable[str]:
    """A strand's ghosts are the end cells of the strands beside it, but for the outermost two."""
    yield "span = (columns + LANES - 1) & -LANES"
    yield "firsts, lasts = cells(target, line), cells(target, line + span - LANES)"
    ends = [("firsts", "lasts", "west", "first", "- LANES")]
    ends += [("lasts", "firsts", "east", "last", "+ span")]
    for side, (near, far, direction, lane, place) in enumerate(ends):
        for index, axes in enumerate(kinds):
            ghosts = f"slide_{direction}({far}[{index}], {far}[{index}])"
            if (kind := axes[0][side]) != "periodic":
                outermost = _ghost_value(kind, f"{near}[{index}]", index, 0, side)
                ghosts = f"with_{lane}_lane({ghosts}, {outermost})"
            yield f"store(target, line + {index} * PITCH {place}, {ghosts})"


def ghost_row_lines(kinds: Kinds) -> Iterable[str]:
    edges = [("first_row == 0", "0", " - STRIDE", " + rows * STRIDE")]
    edges += [("last_row == rows", "(rows - 1) * STRIDE", " + STRIDE", " - rows * STRIDE")]
    if len(kinds[0]) == 1:
        yield "pass"
        return
    for side, (condition, line, beside, across) in enumerate(edges):
        yield f"if {condition}:"
        yield f"    for at in range({line} + first, {line} + last, LANES):"
        for index, axes in enumerate(kinds):
            kind, start = axes[1][side], f"at + {index} * PITCH"
            value = _ghost_value(kind, f"load(target, {start}, zeros())", index, 1, side)
            ghost = across if kind == "periodic" else beside
            yield f"        store(target, {start}{ghost}, {value})"


def _ghost_value(kind: str, cell: str, species: int, axis: int, side: int) -> str:
    if kind != "fixed":
        return cell
    wall = f"walls[{4 * species + 2 * axis + side}]"
    return f"{wall} + {wall} - {cell}"
