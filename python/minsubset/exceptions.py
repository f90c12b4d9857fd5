"""The warnings of minsubset, by what the caller should do about them.

All derive from `MinsubsetWarning`, so one filter silences or escalates them all.

>>> import warnings, minsubset as ms
>>> with warnings.catch_warnings():
...     warnings.simplefilter("error", ms.exceptions.MinsubsetWarning)
...     ms.condense([0, 0, 0, 5], ["a", "a", "b", "b"])  # doctest: +ELLIPSIS
Traceback (most recent call last):
minsubset.exceptions.IgnoredRowsWarning: 1 rows conflict with others ...
"""

__all__ = [
    "IgnoredRowsWarning",
    "InputWarning",
    "LostClassWarning",
    "MinsubsetWarning",
    "PrecisionWarning",
    "ScalingWarning",
    "TimeLimitWarning",
]


class MinsubsetWarning(UserWarning):
    """The base of every warning of this package."""


class IgnoredRowsWarning(MinsubsetWarning):
    """The guarantee leaves some rows out. Look at the rows in ``ignored``."""


class LostClassWarning(MinsubsetWarning):
    """The model misses a class, a cluster or many rows. The message says which, and a remedy."""


class PrecisionWarning(MinsubsetWarning):
    """scikit-learn may compute wrong distances on this X. Centre, rescale or convert it."""


class ScalingWarning(MinsubsetWarning):
    """Wide columns hide narrow ones, at a cost in accuracy. Standardise them, or learn a metric."""


class TimeLimitWarning(MinsubsetWarning):
    """The work ended before it reached its aim. Allow more time, or use fewer rows."""


class InputWarning(MinsubsetWarning):
    """An argument was ambiguous, and the message says how it was read. State it explicitly."""
