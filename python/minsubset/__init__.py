"""Shrink a training set to the fewest rows that keep the nearest-neighbour rule right."""

import importlib
from typing import TYPE_CHECKING, Any

from ._boundary import boundary_subset
from ._condense import condense
from ._cones import locate_in_cones, point_cone_incidence, solve_size_two
from ._consistency import is_consistent, violations
from ._core import __version__
from ._exact import minimum_consistent_subset
from ._learn import learn_prototypes
from ._polynomial import solve_bichromatic_lines, solve_collinear, solve_one_red, solve_two_lines
from ._prototypes import Prototypes
from ._select import select_prototypes
from ._separator import solve_separator
from ._subset import Subset
from ._wcnf import to_wcnf

if TYPE_CHECKING:
    from . import plot as plot
    from ._classifier import CondensedNeighborsClassifier
    from ._condenser import Condenser
    from ._prototype_classifier import PrototypeClassifier

__all__ = [
    "CondensedNeighborsClassifier",
    "Condenser",
    "PrototypeClassifier",
    "Prototypes",
    "Subset",
    "__version__",
    "boundary_subset",
    "condense",
    "is_consistent",
    "learn_prototypes",
    "locate_in_cones",
    "minimum_consistent_subset",
    "point_cone_incidence",
    "select_prototypes",
    "solve_bichromatic_lines",
    "solve_collinear",
    "solve_one_red",
    "solve_separator",
    "solve_size_two",
    "solve_two_lines",
    "to_wcnf",
    "violations",
]

# scikit-learn takes a second to import, so the estimators load on first use.
_ESTIMATORS = {
    "Condenser": "._condenser",
    "CondensedNeighborsClassifier": "._classifier",
    "PrototypeClassifier": "._prototype_classifier",
}


def __getattr__(name: str) -> Any:
    if name in ("dask", "plot"):
        return importlib.import_module(f".{name}", __name__)
    if name in _ESTIMATORS:
        return getattr(importlib.import_module(_ESTIMATORS[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    # Not `dask` and `plot`: help() fetches every name listed, and their extras may be missing.
    return sorted({*globals(), *__all__})
