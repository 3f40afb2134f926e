"""An upper triangular R with RᵀR = M, kept up to date as M changes, in O(size²) for each change.

The updates are those of Gill, Golub, Murray and Saunders (1974), "Methods for modifying matrix
factorizations". `floors` bounds each pivot from below, as M's own diagonal term does.
"""

import math

from ameskit.case import Floats
from ameskit.compiled import vectorised


@vectorised
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    """target += scale × source, over the target's length."""
    for k in range(len(target)):
        target[k] += scale * source[k]


@vectorised
def dot(one: Floats, other: Floats) -> float:
    """The sum of products, over the length of the first."""
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total


@vectorised
def solve_lower(factor: Floats, size: int, x: Floats) -> None:
    """Replace x with R⁻ᵀ x."""
    for k in range(size):
        x[k] /= factor[k, k]
        add_scaled(x[k + 1 : size], -x[k], factor[k, k + 1 : size])


@vectorised
def solve_upper(factor: Floats, size: int, x: Floats) -> None:
    """Replace x with R⁻¹ x."""
    for k in range(size - 1, -1, -1):
        x[k] = (x[k] - dot(factor[k, k + 1 : size], x[k + 1 : size])) / factor[k, k]


@vectorised
def update(factor: Floats, first: int, size: int, weight: float, x: Floats, floors: Floats) -> None:
    """Add ``weight × x xᵀ`` to M, where x is zero before `first`. This uses x up."""
    for k in range(first, size):
        if x[k] != 0:
            old = factor[k, k]
            new = factor[k, k] = math.sqrt(max(old * old + weight * x[k] * x[k], floors[k]))
            row, rest = factor[k, k + 1 : size], x[k + 1 : size]
            keep, take, turn = old / new, weight * x[k] / new, x[k] / old
            if weight > 0:
                for j in range(len(row)):
                    row[j], rest[j] = keep * row[j] + take * rest[j], rest[j] - turn * row[j]
                weight *= keep * keep
            else:  # In this order a downdate is stable too (Bojanczyk and others, 1987).
                grow = new / old
                for j in range(len(row)):
                    row[j] = keep * row[j] + take * rest[j]
                    rest[j] = grow * rest[j] - turn * row[j]


@vectorised
def append(factor: Floats, size: int, column: Floats, floor: float) -> None:
    """Add a last row and column to M. This uses the column up."""
    solve_lower(factor, size, column)
    rest = column[size]
    for k in range(size):
        factor[k, size] = column[k]
        rest -= column[k] * column[k]
    factor[size, size] = math.sqrt(max(rest, floor))


@vectorised
def delete(factor: Floats, size: int, place: int, work: Floats, floors: Floats) -> None:
    """Take one row and column out of M. `floors` has lost it already."""
    for j in range(place, size - 1):
        work[j] = factor[place, j + 1]
    for k in range(size - 1):
        start = max(k, place)
        target, source = factor[k, start : size - 1], factor[k + (k >= place), start + 1 : size]
        for j in range(len(target)):
            target[j] = source[j]
    update(factor, place, size - 1, 1.0, work, floors)
