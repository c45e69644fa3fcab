"""What the formulas' tests share."""

import json

import numpy as np

from support.reference import FOLDER

REFERENCE = json.loads((FOLDER / "functions.json").read_text(encoding="utf-8"))


def assert_agree(first, second, within):
    """Two estimates lie within their combined errors, and those are narrow enough to mean something."""
    allowed = first.error + second.error
    assert np.all(np.abs(first.value - second.value) <= allowed), f"{first} against {second}"
    assert np.max(allowed) <= within


def log_rule(low, high, count):
    """Nodes and weights of the trapezoid rule in log y, for an integrand that vanishes at both ends."""
    logs, step = np.linspace(np.log(low), np.log(high), count, retstep=True)
    return np.exp(logs), np.exp(logs) * step


def slope(x, y):
    """The power p of |y| ∝ xᵖ."""
    return np.polyfit(np.log(x), np.log(np.abs(y)), 1)[0]
