"""The length over which a function bends, for variables whose origin may be far away.

A time stamp is 1.7e9 and matters to the second. A step in proportion to it leaps over every feature, and
what it sees passes for noise or for a straight line. So the steps climb up from rounding level. The share
of the second difference in the first falls as they outgrow the errors, and rises as they reach a bend.
"""

from collections.abc import Callable

import numpy as np

from .._core.types import Array

_STEPS = np.geomspace(1e-13, 3e-6, 6)  # relative to the variables
_STRAIGHT = 0.1  # a smaller share shows that the step is clear of the errors


def bend_lengths(derivatives: Callable[[Array], tuple[Array, Array]], moduli: Array) -> Array:
    """Slope over curvature, or infinity if no bend shows. A variable whose modulus is zero is left out.

    `derivatives(steps)` gives the norms of the first and second central quotients for each variable.
    """
    lengths, earlier = np.full(moduli.size, np.inf), np.full(moduli.size, np.inf)
    is_open, earlier_slopes = moduli > 0, np.zeros(moduli.size)
    for relative in _STEPS:
        steps = is_open * relative * moduli
        slopes, curvatures = derivatives(steps)
        with np.errstate(all="ignore"):
            shares = curvatures * steps / slopes
            # Rounding can make a share rise by chance. Then it falls again, and the slope stays.
            lengths[(3 * shares < earlier) & (slopes > _STRAIGHT * earlier_slopes)] = np.inf
            is_open &= np.isinf(lengths)
            is_bend = is_open & (earlier < _STRAIGHT) & (shares > np.maximum(3 * earlier, _STRAIGHT**4))
            lengths = np.where(is_bend, steps / np.minimum(shares, 1), lengths)
        earlier, earlier_slopes = shares, slopes
    return lengths
