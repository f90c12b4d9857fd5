"""`to_wcnf`: the problem as a file, for any MaxSAT solver."""

import os
import tempfile
from pathlib import Path

from numpy.typing import ArrayLike

from .. import _core
from .._docstrings import shares_parameters
from .._input.labels import as_labelled_rows
from .._input.metrics import MetricLike, as_metric
from .._input.options import check_bool
from .._runtime import Run
from .exact import minimum_consistent_subset


@shares_parameters(minimum_consistent_subset)
def to_wcnf(
    X: ArrayLike,
    y: ArrayLike,
    path: str | os.PathLike[str],
    *,
    metric: MetricLike = "euclidean",
    p: float = 2,
    classic: bool = False,
) -> None:
    """Write the plain, unreduced model of the minimum consistent subset, under the exact rule.

    Variable ``i + 1`` keeps row ``i``, and the optimal cost is the size of a minimum. Higher
    variables only shorten the clauses. There is about a clause for each pair of rows, so X may have
    at most 6,000 rows, which is some 0.6 GB. A call that fails leaves no file behind.

    Parameters
    ----------
    X, y, metric, p
        As for `minsubset.minimum_consistent_subset`.
    path : str or path-like
        The file to write. One that exists is replaced.
    classic : bool, default=False
        Write a ``p wcnf`` header, for solvers from before the MaxSAT Evaluation 2022.

    Examples
    --------
    >>> import minsubset as ms, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ms.to_wcnf([0, 1], ["a", "b"], path := pathlib.Path(folder, "pair.wcnf"))
    ...     path.read_text().splitlines()[1:]
    ['1 -1 0', '1 -2 0', 'h 1 0', 'h 2 0', 'h 1 -2 0', 'h 2 -1 0']
    """
    target, is_classic = Path(path), check_bool("classic", classic)
    given = as_labelled_rows(X, y, metric=metric).for_core(as_metric(metric, p))
    # Half a model is a valid file with a wrong optimum.
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        _core.to_wcnf(given, draft := os.path.join(folder, "draft"), is_classic, Run())
        os.replace(draft, target)
