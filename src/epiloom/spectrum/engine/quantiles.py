"""Quantiles of curves that were drawn several times each."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def weighted_quantiles(
    curves: NDArray[np.float64], counts: NDArray[np.int64], levels: ArrayLike
) -> NDArray[np.float64]:
    """``[level, year]`` of ``curves[curve, year]``, each repeated by its count.

    Of n sorted values, level p lies at position (n - 1) p, interpolated linearly: the default of R and NumPy.
    """
    return np.quantile(np.repeat(curves, counts, axis=0), np.asarray(levels, dtype=np.float64), axis=0)
