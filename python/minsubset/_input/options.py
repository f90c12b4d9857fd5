"""Checks of scalar options."""

import math
import numbers
import sys
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None

ON_CONFLICT = ("majority", "raise")
WEIGHTS = ("uniform", "distance")

# Python and NumPy count these as integers, which would read five minutes as five seconds.
_NOT_NUMBERS = (bool, np.timedelta64)


def check_int(name: str, value: object, minimum: int) -> int:
    """An integer of at least `minimum`, capped at what the core can hold."""
    if isinstance(value, _NOT_NUMBERS) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}")
    return min(int(value), sys.maxsize)


def check_optional_int(name: str, value: object, minimum: int) -> int | None:
    return None if value is None else check_int(name, value, minimum)


def check_nonnegative(name: str, value: object) -> float:
    """A finite number that is not negative."""
    if isinstance(value, _NOT_NUMBERS) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {value}")
    return float(value)


def check_bool(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def as_seed(random_state: object) -> int:
    if random_state is None:
        # Like scikit-learn, follow np.random.seed.
        return int.from_bytes(np.random.bytes(8), "little")  # noqa: NPY002
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(8), "little")
    return check_int("random_state", random_state, 0)
