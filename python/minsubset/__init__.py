"""Shrink a training set to the fewest rows that keep the nearest-neighbour rule right."""

import importlib
from typing import TYPE_CHECKING, Any

from . import exceptions
from ._core import __version__
from ._functions.boundary import boundary_subset
from ._functions.check_encoding import check_encoding
from ._functions.condense import condense
from ._functions.cones import locate_in_cones, point_cone_incidence, solve_size_two
from ._functions.consistency import is_consistent, violations
from ._functions.exact import minimum_consistent_subset
from ._functions.polynomial import (
    solve_bichromatic_lines,
    solve_collinear,
    solve_one_red,
    solve_two_lines,
)
from ._functions.prototypes import learn_prototypes, select_prototypes
from ._functions.separator import solve_separator
from ._functions.wcnf import to_wcnf
from ._results.prototypes import Prototypes
from ._results.subset import Subset

if TYPE_CHECKING:
    from . import plot as plot
    from ._estimators.condensed_classifier import CondensedNeighborsClassifier
    from ._estimators.condenser import Condenser
    from ._estimators.load import load
    from ._estimators.prototype_classifier import PrototypeClassifier
    from ._estimators.prototype_sampler import PrototypeSampler

__all__ = [
    "CondensedNeighborsClassifier",
    "Condenser",
    "PrototypeClassifier",
    "PrototypeSampler",
    "Prototypes",
    "Subset",
    "__version__",
    "boundary_subset",
    "check_encoding",
    "condense",
    "exceptions",
    "is_consistent",
    "learn_prototypes",
    "load",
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

# scikit-learn takes a second to import, so the names that need it load on first use.
_ESTIMATORS = {
    "Condenser": "._estimators.condenser",
    "CondensedNeighborsClassifier": "._estimators.condensed_classifier",
    "PrototypeClassifier": "._estimators.prototype_classifier",
    "PrototypeSampler": "._estimators.prototype_sampler",
    "load": "._estimators.load",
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
