"""`check_encoding`: that a certificate is about these rows and labels.

This file is meant to be read by someone who does not trust the solver, so it imports nothing from
the package. VeriPB shows that no solution of model.opb costs less than the lower bound. This file
shows that every consistent subset is a solution, whose cost is its size. To that end each variable
stands for a set of rows, and is true exactly when one of them is kept:

    1 ~g7 1 x7 1 x9 >= 1 ;            defines g7 as the rows x7 and x9; x1 is the first row
    @r5 1 ~y3 1 x5 1 g7 >= 1 ;        defines y3 as x5 and g7, for later lines about row x5
    @r5 1 ~x2 1 y3 1 x8 >= 1 ;        x2 is an enemy of x5, and y3 and x8 hold all nearer friends
    @r5 1 x5 1 g7 1 x8 1 x4 >= 1 ;    these hold the whole class of x5

A definition is true by that meaning, and a consistent subset satisfies the other two. Nothing else
is accepted, in either file, so VeriPB cannot read more into them than this file does.
"""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["check_encoding"]

_MAX_BYTES = {"model.opb": 2**29, "proof.pbp": 2**32}
_MAX_LINE_BYTES = 2**28
_MAX_SPARSE_CELLS = 2**27
_POWERS = {"euclidean": 2, "l2": 2, "manhattan": 1, "l1": 1, "cityblock": 1, "chebyshev": math.inf}

_COMMENT = re.compile(rb"\*[ -~]*")
_CLAUSE = re.compile(rb"(?:@r(\d+) )?(?:1 ~([xgy][1-9]\d*) )?((?:1 [xgy]\d+ )+)>= 1 ;")
# One statement a line, without a comment or a subproof. VeriPB checks each of these four rules. It
# also has rules that it does not check, such as `a`, or that change the objective.
_RULE = re.compile(rb"(rup|pol|red|del id) [ 0-9xgyvdsw~>=:+*-]+;")
_CONCLUSION = re.compile(rb"conclusion BOUNDS (\d{1,9}) : (\d{1,12}) (\d{1,9}) :([ ~xgy0-9]+);")

#: The number of a line of the model, its negated variable if any, and its other terms.
_Clause = tuple[int, bytes | None, bytes]


def check_encoding(
    X: ArrayLike,
    y: ArrayLike,
    folder: str | os.PathLike[str],
    *,
    metric: str = "euclidean",
    p: float = 2,
) -> None:
    """Check that a certificate of `minimum_consistent_subset` is about these rows and labels.

    Every constraint of ``model.opb`` must follow from them, its objective must count the kept rows,
    and the solution in ``proof.pbp`` must be a consistent subset. The other half of the check is
    ``veripb model.opb proof.pbp``, which verifies the bounds.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_rows, n_features) or (n_rows,)
        The rows that the certificate should be about. They are read as float64.
    y : array-like of shape (n_rows,)
        Their labels.
    folder : str or path-like
        It holds the two files, of at most 512 MiB and 4 GiB.
    metric : str, default="euclidean"
        The distance that the certificate was made for: "euclidean", "manhattan", "chebyshev",
        "minkowski", "cosine", "hamming", "jaccard" or "precomputed".
    p : float, default=2
        The power of "minkowski": a whole number from 1 to 64, or infinity.

    Raises
    ------
    ValueError
        If anything does not hold. The message names the file and the line.

    Examples
    --------
    >>> import minsubset as ms, tempfile
    >>> X, y = [0, 14, 51, 54], [0, 1, 1, 0]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     subset = ms.minimum_consistent_subset(X, y, certificate=folder)
    ...     ms.check_encoding(X, y, folder)
    """
    data = _Data(X, y, metric, p)
    rows_of = {b"x%d" % (row + 1): [row] for row in range(len(data.labels))}
    clauses, constraints = _read_model(Path(folder, "model.opb"), rows_of)
    number, expected, kept = _read_proof(Path(folder, "proof.pbp"), len(data.labels), constraints)
    with np.errstate(over="ignore", under="ignore"):
        for row, about_row in clauses.items():
            _check_clauses(data, row, about_row, rows_of)
        if expected != constraints:
            raise _fault("proof.pbp", number, "a line is missing from a file, or has been added")
        for row in range(len(data.labels)):
            if not data.is_right(row, kept):
                raise _fault("proof.pbp", number, f"the solution misclassifies row {row} of X")


def _fault(file: str, number: int, text: str) -> ValueError:
    return ValueError(f"{file}, line {number}: {text}")


def _lines(path: Path, longest: int) -> Iterator[tuple[int, bytes]]:
    if not path.is_file() or path.stat().st_size > _MAX_BYTES[path.name]:
        raise _fault(path.name, 1, f"{path} is no file of at most {_MAX_BYTES[path.name]} bytes")
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(longest), b""), 1):
            if len(line) == longest:
                raise _fault(path.name, number, "it is too long for a certificate of these rows")
            yield number, line.removesuffix(b"\n").removesuffix(b"\r")


def _read_model(
    path: Path, rows_of: dict[bytes, list[int]]
) -> tuple[dict[int, list[_Clause]], int]:
    """The clauses about each row, and the count of all. Adds each g to `rows_of`."""
    rows, clauses, constraints = len(rows_of), defaultdict(list), 0
    objective = b"min: " + b"".join(b"1 %s " % name for name in rows_of) + b";"
    has_objective, defined = False, set()
    for number, line in _lines(path, len(objective) + 1000):
        if number > 4 * rows * rows + 1000:
            raise _fault(path.name, number, f"there are too many lines for {rows} rows")
        if _COMMENT.fullmatch(line):
            continue
        if not has_objective:
            if line != objective:
                raise _fault(path.name, number, f"expected the objective, the sum of x1 to x{rows}")
            has_objective = True
            continue
        if not (match := _CLAUSE.fullmatch(line)):
            raise _fault(path.name, number, f"{line[:60]!r} is not a clause of a known form")
        label, head, body = match.groups()
        constraints += 1
        if label is None or (head or b"").startswith(b"y"):
            if head in defined:
                raise _fault(path.name, number, "it defines a variable for the second time")
            defined.add(head)
        if label is None:
            names = set(body.split()[1::2])
            is_group = all(name.startswith(b"x") and name in rows_of for name in names)
            if not (is_group and head and head.startswith(b"g")):
                raise _fault(path.name, number, "it names no row, and defines no group of rows")
            rows_of[head] = [rows_of[name][0] for name in names]
        elif b"x" + label in rows_of:
            clauses[int(label) - 1].append((number, head, body))
        else:
            raise _fault(path.name, number, f"its label is none of the {rows} rows")
    if not has_objective:
        raise _fault(path.name, 1, "there is no objective")
    return clauses, constraints


def _read_proof(path: Path, rows: int, constraints: int) -> tuple[int, int, NDArray[np.intp]]:
    """The conclusion's line, the size of the model that it was written for, and the kept rows."""
    lines, derived, number, line = _lines(path, _MAX_LINE_BYTES), 0, 1, b""
    if next(lines, (1, b""))[1] != b"pseudo-Boolean proof version 3.0":
        raise _fault(path.name, 1, "expected the header of a proof in version 3.0")
    for number, line in lines:  # noqa: B007
        if not (rule := _RULE.fullmatch(line)):
            break
        derived += rule[1] != b"del id"
    if line != b"output NONE;":
        raise _fault(path.name, number, f"{line[:60]!r} is not allowed, or the file is cut short")
    number, line = next(lines, (number + 1, b""))
    if len(line) > 16 * (rows + constraints) + 100 or not (match := _CONCLUSION.fullmatch(line)):
        raise _fault(path.name, number, "expected a conclusion with bounds and a solution")
    if next(lines, (0, b""))[1] != b"end pseudo-Boolean proof;" or next(lines, None):
        raise _fault(path.name, number + 1, "expected the end of the proof, and nothing after it")
    lower_bound, last_constraint, size = map(int, match.groups()[:3])
    values = match[4].split()[:rows]
    names = [value.removeprefix(b"~") for value in values]
    if names != [b"x%d" % (row + 1) for row in range(rows)] or match[4].count(b"x") != rows:
        raise _fault(path.name, number, f"the solution does not start with x1 to x{rows}")
    kept = np.flatnonzero([not value.startswith(b"~") for value in values])
    if not lower_bound <= size == len(kept) > 0:
        raise _fault(path.name, number, f"the bounds do not fit a solution of {len(kept)} rows")
    return number, last_constraint - derived, kept


def _check_clauses(
    data: "_Data", row: int, clauses: list[_Clause], rows_of: dict[bytes, list[int]]
) -> None:
    """Fail unless every subset that gets `row` right satisfies `clauses`."""
    friends = np.flatnonzero(data.labels == data.labels[row])
    distances = data.rounded(row, friends)
    order = np.argsort(distances)
    friends, distances = friends[order], distances[order]
    rank = np.full(len(data.labels), -1)
    rank[friends] = np.arange(len(friends))
    # The friends that a y stands for: all ranks below a number, and a set of further ranks.
    prefixes: dict[bytes, tuple[int, set[int]]] = {}
    for number, head, body in clauses:
        leading, further, listed = 0, set(), []
        for name in set(body.split()[1::2]):
            if name in prefixes:
                leading = max(leading, prefixes[name][0])
                further |= prefixes[name][1]
            elif name in rows_of:
                listed += rows_of[name]
            else:
                raise _fault("model.opb", number, f"{name[:20].decode()} is not defined")
        further.update(rank[listed].tolist())
        while leading in further:
            leading += 1
        if head is None:
            missing = friends[leading : leading + 1]
        elif head.startswith(b"y"):
            prefixes[head] = leading, {at for at in further if at > leading}
            continue
        elif (enemies := rows_of.get(head)) and (rank[enemies] < 0).all():
            reach = data.widen(data.rounded(row, enemies).max())
            maybe_nearer = range(leading, np.searchsorted(distances, reach, side="right"))
            missing = friends[[at for at in maybe_nearer if at not in further]]
            if len(missing):
                exact = data.exact(row, [*enemies, *missing])
                missing = missing[exact[len(enemies) :] < exact[: len(enemies)].max()]
        else:
            raise _fault("model.opb", number, f"it negates no enemy of row {row} of X")
        if len(missing):
            text = f"it does not follow: row {missing[0]} of X, which it omits, can serve row {row}"
            raise _fault("model.opb", number, text)


def check_covered(X: Any, metric: object, p: Any) -> tuple[str, float]:
    """The kind and the power of the metric, unless certificates do not cover it or X."""
    if hasattr(X, "toarray") and math.prod(X.shape) > _MAX_SPARSE_CELLS:
        raise ValueError(
            f"X is sparse with shape {X.shape}, but a certificate is checked on dense rows, of at "
            f"most {_MAX_SPARSE_CELLS} values; drop columns, or use fewer rows"
        )
    if metric == "euclidean" and p not in (2, None):
        raise ValueError(f'p={p} needs metric="minkowski", but metric is "euclidean"')
    if metric == "minkowski":
        if p not in (*range(1, 65), math.inf):
            raise ValueError(f"a certificate needs a whole p from 1 to 64, or inf, not p={p!r}")
        return "minkowski", p if p == math.inf else int(p)
    if metric in (*_POWERS, "cosine", "hamming", "jaccard", "precomputed"):
        return ("minkowski", _POWERS[metric]) if metric in _POWERS else (str(metric), 1)
    reason = (
        "whose distances may be undefined"
        if metric == "nan_euclidean"
        else "which has no exact form"
    )
    raise ValueError(
        f"a certificate does not cover metric={metric!r}, {reason}; compute a table "
        'of distances, and pass it with metric="precomputed"'
    )


class _Data:
    """Rows and labels, with numbers that are ordered as their distances are."""

    def __init__(self, X: Any, y: Any, metric: object, p: Any) -> None:
        self.metric, self.power = check_covered(X, metric, p)
        X = np.asarray(X.toarray() if hasattr(X, "toarray") else X)
        labels, codes = np.asarray(y, dtype=object).ravel().tolist(), dict[Any, int]()
        self.labels = np.array([codes.setdefault(label, len(codes)) for label in labels])
        if X.ndim not in (1, 2) or len(X) != len(labels) or not X.size or X.dtype.kind == "c":
            raise ValueError(f"X must be real, with a row for each of {len(labels)} labels in y")
        self.X = self.scaled = np.ascontiguousarray(X, dtype=np.float64).reshape(len(X), -1)
        if not np.isfinite(self.X).all():
            raise ValueError("X must be finite, without missing values")
        if metric == "precomputed" and self.X.shape != (len(X), len(X)):
            raise ValueError('X must be a square table of distances, for metric="precomputed"')
        if metric == "cosine":
            if not self.X.any(axis=1).all():
                raise ValueError("X has a row that is all zero, and so has no cosine distance")
            self.scaled = self.X / abs(self.X).max(axis=1, keepdims=True)
        # Over twenty times what rounding can do to two sums of so many powers.
        self.error = (self.X.shape[1] + 64) * 2.0**-44

    def _measure(self, a: NDArray[Any], B: NDArray[Any], one: Any) -> Any:
        """From `a` to each row of `B`, in the arithmetic of `one`."""
        if self.metric == "hamming":
            return (a != B).sum(axis=1)
        if self.metric == "jaccard":
            # Ratios of small whole numbers keep their order and their ties in float64.
            either = ((a != 0) | (B != 0)).sum(axis=1)
            return ((a != 0) != (B != 0)).sum(axis=1) / np.maximum(either, 1)
        if self.metric == "cosine":
            dots = B @ a
            return 1 - dots * abs(dots) * one / ((B * B).sum(axis=1) * (a @ a))
        gaps = abs(B - a)
        return gaps.max(axis=1) if self.power == math.inf else (gaps**self.power).sum(axis=1)

    def rounded(self, row: int, others: Any) -> Any:
        if self.metric == "precomputed":
            return self.X[row, others]
        return self._measure(self.scaled[row], self.scaled[others], 1.0)

    def widen(self, rounded: float) -> float:
        """A row whose rounded distance is above this is farther than one that has `rounded`."""
        return (
            rounded
            + abs(rounded) * self.error
            + (self.error if self.metric == "cosine" else 1e-300)
        )

    def exact(self, row: int, others: Any) -> Any:
        """Without rounding, on a scale that holds within one call."""
        if self.metric in ("precomputed", "hamming", "jaccard"):
            return self.rounded(row, others)
        fractions, exponents = np.frexp(self.X[[row, *others]])
        mantissas = np.ldexp(fractions, 53).astype(np.int64).astype(object)
        integers = mantissas << (exponents - exponents.min()).astype(object)
        return self._measure(integers[0], integers[1:], Fraction(1))

    def is_right(self, row: int, kept: NDArray[np.intp]) -> bool:
        """Whether a kept friend of `row` is strictly nearer than every kept enemy."""
        distances = self.rounded(row, kept)
        nearest = kept[distances <= self.widen(distances.min())]
        is_friend = self.labels[nearest] == self.labels[row]
        if is_friend.all() or not is_friend.any():
            return bool(is_friend.all())
        exact = self.exact(row, nearest)
        return bool(exact[is_friend].min() < exact[~is_friend].min())
