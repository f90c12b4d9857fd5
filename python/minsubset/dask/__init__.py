"""Condensing and prototypes for data that does not fit on one machine. Needs the `dask` extra.

Each function takes Dask arrays or DataFrames. It runs on the current `distributed.Client` if there
is one, and otherwise on Dask's default scheduler.
"""

try:
    import dask.array  # noqa: F401
except ImportError as error:
    raise ImportError(
        "minsubset.dask needs Dask: install the extra minsubset[dask], "
        'with pip install ".[dask]" in a clone, or pip install "dask[array,dataframe,distributed]"'
    ) from error

from ._condense import condense
from ._gathered import GatheredSubset
from ._learn import learn_prototypes
from ._predict import predict
from ._violations import violations

__all__ = ["GatheredSubset", "condense", "learn_prototypes", "predict", "violations"]
