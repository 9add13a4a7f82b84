"""Functions and random numbers that cost a few instructions each, for use inside kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aurfront.ear.lanes import (
    PART,
    add_to_exponent,
    exponent_bits,
    fraction_bits,
    load_part,
    lookup,
    maximum,
    minimum,
)
from aurfront.jit import step

Vector = Any  # a lanes.Lanes value, which exists only inside compiled code

ROUNDER = 1.5 * 2**23  # adding it leaves the nearest integer in a float32's lowest bits
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
LOG2_E = 1.4426950408889634
CUBIC_ROWS = 4


@step
def exp2(x: Vector) -> Vector:
    """2ˣ within 4 parts in a million. x is held within ±60, so that a product of two stays finite."""
    x = minimum(maximum(x, -60.0), 60.0)
    rounded = x + ROUNDER
    f = x - (rounded - ROUNDER)
    return add_to_exponent(
        1 + f * (0.69312189 + f * (0.2402372 + f * (0.05591772 + f * 0.00960053))), rounded
    )


@step
def logistic_fall(x: Vector) -> Vector:
    """2 / (1 + eˣ) for x ≥ 0, within 0.0003 and exact at 0, without a division."""
    x = minimum(x, 10.0)
    tail = 0.00833572469 + x * (-0.000625353392 + x * (-1.3625523e-05 + x * 2.38426657e-06))
    root = 1 + x * (-0.12403299 + x * (-0.0273512982 + x * tail))
    square = root * root
    return square * square


def fit_cubics(function: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> np.ndarray:
    """The (4, 16) coefficients of 16 cubic pieces that follow ``function`` from ``low`` to ``high``."""
    nodes = np.cos(np.pi * (np.arange(CUBIC_ROWS) + 0.5) / CUBIC_ROWS) / 2
    points = low + (np.arange(PART) + 0.5 + nodes[:, None]) * (high - low) / PART
    return np.polynomial.polynomial.polyfit(nodes, function(points), CUBIC_ROWS - 1)


@step
def locate(x: Vector, low: float, high: float) -> tuple[Vector, Vector]:
    """The piece that holds x, and the position in it, for ``cubic``. Beyond the range, the ends hold."""
    scale = PART / (high - low)
    position = minimum(maximum(x * scale - (low * scale + 0.5), -0.499), PART - 0.501)
    piece = position + ROUNDER
    return piece, position - (piece - ROUNDER)


@step
def cubic(table: np.ndarray, row: int, piece: Vector, f: Vector) -> Vector:
    """The function whose ``fit_cubics`` coefficients start at ``table[row]``. It needs no memory gather."""
    value = lookup(load_part(table, row + 3, 0), piece) * f + lookup(load_part(table, row + 2, 0), piece)
    return (value * f + lookup(load_part(table, row + 1, 0), piece)) * f + lookup(
        load_part(table, row, 0), piece
    )


@step
def next_random(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The next state and 64 random bits (SplitMix64; Steele, Lea and Flood 2014)."""
    state += _GOLDEN
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, bits ^ (bits >> np.uint64(31))


@step
def uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state and a uniform variate in [0, 1)."""
    state, bits = next_random(state)
    return state, np.int64(bits >> np.uint64(11)) * 2.0**-53


@step
def exponentials(random: Vector) -> Vector:
    """Unit exponential variates from ``random_lanes``: minus a log that is within 0.00004 + 0.002 %."""
    x = random + 0.5
    f = fraction_bits(x) * 2.0**-23
    log_mantissa = f * (
        0.99943417 + f * (-0.49133881 + f * (0.28779503 + f * (-0.13409375 + f * 0.03135864)))
    )
    return (127 + 24 - exponent_bits(x)) * 0.693156 - log_mantissa


def random_states(seed: int, *names: np.ndarray) -> np.ndarray:
    """One independent generator state for each entry of the ``names`` arrays, a function of those alone."""
    states = np.full(len(names[0]), seed, np.uint64)
    for name in names:
        states = states + (name.astype(np.uint64) + np.uint64(1)) * _GOLDEN
        states = next_random.py_func(states)[1]
    return states
