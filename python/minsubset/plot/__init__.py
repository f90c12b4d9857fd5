"""Pictures of subsets and of the paper's algorithms. Each function takes `ax` and returns it."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "minsubset.plot needs matplotlib: install the extra minsubset[plot], "
        'with pip install ".[plot]" in a clone'
    ) from error

from ._accuracy import accuracy
from ._cones import cones
from ._curves import history
from ._metric import components, feature_importances
from ._paper import noose, one_red, size_two
from ._subset import subset

__all__ = [
    "accuracy",
    "components",
    "cones",
    "feature_importances",
    "history",
    "noose",
    "one_red",
    "size_two",
    "subset",
]
