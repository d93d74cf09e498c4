"""Turning one uniform number into a normal one, or into a choice."""

import math
from typing import Any

from epiloom.core.jit import inner

_TAIL = 0.02425


@inner
def normal_quantile(p: float) -> float:
    """Acklam's rational approximation, with a relative error under 1.2e-9. It mostly needs no logarithm."""
    q = p - 0.5
    if abs(q) > 0.5 - _TAIL:
        return math.copysign(_tail_quantile(min(p, 1.0 - p)), q)
    r = q * q
    above = (-3.969683028665376e1 * r + 2.209460984245205e2) * r - 2.759285104469687e2
    below = (-5.447609879822406e1 * r + 1.615858368580409e2) * r - 1.556989798598866e2
    above = ((above * r + 1.383577518672690e2) * r - 3.066479806614716e1) * r + 2.506628277459239
    below = ((below * r + 6.680131188771972e1) * r - 1.328068155288572e1) * r + 1.0
    return q * above / below


@inner
def _tail_quantile(p: float) -> float:
    r = math.sqrt(-2.0 * math.log(p))
    above = (-7.784894002430293e-3 * r - 3.223964580411365e-1) * r - 2.400758277161838
    above = ((above * r - 2.549732539343734) * r + 4.374664141464968) * r + 2.938163982698783
    below = ((7.784695709041462e-3 * r + 3.224671290700398e-1) * r + 2.445134137142996) * r + 3.754408661907416
    return above / (below * r + 1.0)


@inner
def first_above(cumulative: Any, first: int, end: int, value: float) -> int:
    """The first position from ``first`` whose entry exceeds ``value``, or ``end``. It has no branch to mispredict."""
    length = end - first
    while length > 1:
        half = length >> 1
        first += half * (cumulative[first + half - 1] <= value)
        length -= half
    return first + (length == 1 and cumulative[first] <= value)
