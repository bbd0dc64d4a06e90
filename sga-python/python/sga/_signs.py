"""Writes `np.sign` as Rust's `signum` where their difference at zero cannot matter.

The exact form has a branch for zero, which would hide the derivative of `sign(v) * abs(v)`
at a set-point of zero.
"""

import re
from collections.abc import Sequence

import numpy as np

from sga._evaluate import evaluate
from sga._expr import Expr, operands_first
from sga._points import Domain, Points

_POINTS = 400
# The forms that can be flat, however narrowly.
_FLAT = re.compile(r"^if |\b(abs|min|max|copysign|interpolate)\(")


def _off_zeros(points: Points, domain: Domain) -> Points:
    """States only pass through a value, but an input may stay on its limit, and a parameter at zero."""
    random = np.random.default_rng(0)
    x, u = (values + 1e-6 * np.ptp(values, axis=0) * random.random(values.shape) for values in points[:2])
    is_at_limit = (points.u == points.u.min(axis=0)) | (points.u == points.u.max(axis=0))
    p = np.where(random.random(points.p.shape) < 0.2, np.clip(0.0, *domain.ranges.T), points.p)
    return Points(x, np.where(is_at_limit, points.u, u), p)


def simplify(results: Sequence[Expr], domain: Domain, deviations: bool) -> None:
    """Changes in place each sign whose argument never stays at zero."""
    can_be_flat: set[int] = set()
    signs = []
    for node in operands_first(results):
        operands = [operand for operand, _ in node.operands]
        if _FLAT.search(node.form) or any(id(operand) in can_be_flat for operand in operands):
            can_be_flat.add(id(node))
        if operands and operands[-1].form == "{}.signum()" and id(operands[-1]) not in can_be_flat:
            signs.append((node, operands[-1]))
    if not signs:
        return
    points = _off_zeros(domain.sample(_POINTS, deviations, None), domain)
    arguments = [signum.operands[0][0] for _, signum in signs]
    values = evaluate(arguments, points.by_name(domain.names), (_POINTS,))
    for (node, signum), argument in zip(signs, values.T, strict=True):
        if argument.all():
            node.form, node.binding, node.operands = signum.form, signum.binding, signum.operands
