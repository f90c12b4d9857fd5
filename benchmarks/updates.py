"""What `partial_fit` of prototypes must reach: each figure beside its target.

`python benchmarks/updates.py new_class batches` runs some sections alone, and fails if a figure
misses. Accuracies are on each set's test part. Differences are shares, so a point is 0.01.
"""

import copy
import sys
import time
from collections.abc import Iterator
from functools import partial
from pickle import dumps
from typing import Any

import limits
import numpy as np
from large_sets import Split
from limits import Figure
from named_sets import is_available, split
from report import timed

import minsubset as ms

#: For each set: the least recall of a class of few rows, and the classes left out of each fit.
NEW_CLASSES = {
    "usps": (0.6, [[1], [5], [9]]),
    "banking77": (0.55, [[6, 20, 34, 48, 62, 76]]),
}
FEW_ROWS = 5
DRAWS = 3

BATCH_SIZES = 1, 10, 1000
#: Single rows are slow, so the batches are cut from this many.
CUT_ROWS = 3000

#: The rows of a stream of the usual length, and of each of its batches.
USUAL_ROWS = 20_000
USUAL_BATCH = 1000


def _model(name: str, **options: Any) -> Any:
    metric = "cosine" if name == "banking77" else "euclidean"
    return ms.PrototypeClassifier(metric=metric, **options)


def _score(model: Any, data: Split, classes: Any = None) -> float:
    """The accuracy on the test rows of these classes, or of all."""
    rows = slice(None) if classes is None else np.isin(data.y_test, classes)
    return float(model.score(data.X_test[rows], data.y_test[rows]))


def _fitted(model: Any, data: Split, classes: Any) -> Any:
    rows = np.isin(data.y, classes)
    return model.fit(data.X[rows], data.y[rows])


def _streamed(model: Any, X: Any, y: Any, batch: int) -> Any:
    for start in range(0, len(y), batch):
        model.partial_fit(X[start : start + batch], y[start : start + batch])
    return model


def _shuffled(name: str) -> Split:
    data = split(name)
    order = np.random.default_rng(0).permutation(len(data.y))
    return data._replace(X=data.X[order], y=data.y[order])


def new_class() -> Iterator[Figure]:
    """Each left-out class is added alone, to its own copy of the model."""
    for name in filter(is_available, NEW_CLASSES):
        data, rng, (least, groups) = split(name), np.random.default_rng(0), NEW_CLASSES[name]
        recalls, costs = [], []
        for left_out in groups:
            old = np.setdiff1d(data.y, left_out)
            fitted = _fitted(_model(name), data, old)
            before = _score(fitted, data, old)
            for label in np.repeat(left_out, DRAWS):
                rows = rng.choice(np.flatnonzero(data.y == label), FEW_ROWS, replace=False)
                model = copy.deepcopy(fitted).partial_fit(data.X[rows], data.y[rows])
                recalls.append(_score(model, data, [label]))
                costs.append(before - _score(model, data, old))
        note = f"{len(recalls)} draws, from {min(recalls):.2f} to {max(recalls):.2f}"
        yield Figure(f"{name}: recall of the new class", np.mean(recalls), least, note=note)
        note = f"at worst {max(costs):.4f}"
        yield Figure(f"{name}: cost to the old classes", np.mean(costs), most=0.007, note=note)


def class_by_class(learn_metric: bool) -> Iterator[Figure]:
    """The last ten classes are added one by one. Of only ten, the first two make the fit."""
    for name in filter(is_available, ["digits", "usps", "letter", "banking77"]):
        data, make = split(name), partial(_model, name, learn_metric=learn_metric)
        classes = np.unique(data.y)
        first, later = np.split(classes, [max(2, len(classes) - 10)])
        whole, model = make().fit(data.X, data.y), _fitted(make(), data, first)
        for label in later:
            model.partial_fit(data.X[data.y == label], data.y[data.y == label])
        yield _behind(f"{name}: behind one fit", model, whole, data, 0.02)


def _behind(title: str, model: Any, whole: Any, data: Split, most: float) -> Figure:
    ours, theirs = _score(model, data), _score(whole, data)
    note = f"{ours:.4f} with {len(model.y_kept_)} points, {theirs:.4f} with {len(whole.y_kept_)}"
    return Figure(title, theirs - ours, most=most, note=note)


def batches() -> Iterator[Figure]:
    for name in "penbased", "satimage", "letter":
        data = _shuffled(name)
        for title, first in {"from nothing": 0, "after fit": CUT_ROWS // 6}.items():
            start = _model(name).fit(data.X[:first], data.y[:first]) if first else _model(name)
            X, y = data.X[first:CUT_ROWS], data.y[first:CUT_ROWS]
            runs = [timed(partial(_streamed, copy.deepcopy(start), X, y, n)) for n in BATCH_SIZES]
            scores = [_score(model, data) for model, _ in runs]
            note = ", ".join(
                f"{size}: {score:.4f} in {seconds:.1f} s"
                for size, score, (_, seconds) in zip(BATCH_SIZES, scores, runs, strict=True)
            )
            yield Figure(f"{name}, {title}: range", np.ptp(scores), most=0.01, note=note)


def stream() -> Iterator[Figure]:
    for name in filter(is_available, ["digits", "penbased", "letter", "usps"]):
        data = _shuffled(name)
        model = _streamed(_model(name), data.X, data.y, -(-len(data.y) // 20))
        whole = _model(name).fit(data.X, data.y)
        yield _behind(f"{name} in 20 batches: behind fit", model, whole, data, 0.01)


def edge_cases() -> Iterator[Figure]:
    data = _shuffled("digits")
    (X, later), (y, labels) = np.split(data.X, [600]), np.split(data.y, [600])
    fitted = _model("digits", size=30).fit(X, y)

    plain = copy.deepcopy(fitted).partial_fit(later, labels)
    weights = np.repeat([1, 0], len(labels))
    padded = copy.deepcopy(fitted).partial_fit(
        np.r_[later, later], np.r_[labels, 9 - labels], sample_weight=weights
    )
    change = abs(plain.predict_proba(data.X_test) - padded.predict_proba(data.X_test)).max()
    yield Figure("rows of weight zero: largest change of a probability", change, most=0)

    model = _fitted(_model("digits", size=30, learn_metric=True, window=200), data, range(5))
    model = _streamed(model, data.X[data.y >= 5], data.y[data.y >= 5], 200)
    note = f"accuracy {_score(model, data, range(5, 10)):.4f} on the new classes"
    rank = len(getattr(model, "components_", []))
    yield Figure("every class expired: rank of the metric", rank, 1, note=note)

    # The update cannot see the test rows, so it may lose two of them by chance.
    for seconds in 0, 0.001, 0.01:
        model, note = copy.deepcopy(fitted).set_params(time_limit=seconds), ""
        try:
            loss = _score(fitted, data) - _score(model.partial_fit(later, labels), data)
        except TimeoutError:
            loss, note = np.inf, "no model"
        title = f"update in {seconds} s: accuracy lost"
        yield Figure(title, loss, most=2 / len(data.y_test), note=note)


def _overlapping(rows: int, rng: np.random.Generator) -> tuple[Any, Any]:
    """A quarter of the rows are wrong under any model, so anything kept for each error shows."""
    y = rng.integers(4, size=rows)
    return rng.normal(size=(rows, 8)) + 1.8 * np.eye(4, 8)[y], y


def _cpu_per_row(model: Any, X: Any, y: Any, batch: int) -> float:
    return timed(partial(_streamed, model, X, y, batch), clock=time.process_time)[1] / len(y)


def growth() -> Iterator[Figure]:
    """A row's cost is that of the second half of the stream so far, and of 500 more single rows."""
    kinds = {"learned": {"size": 20}, "auto": {}, "selected": {"size": 20, "method": "select"}}
    for title, options in kinds.items():
        model, rng = ms.PrototypeClassifier(n_jobs=1, **options), np.random.default_rng(0)
        seen, stages = 0, []
        for length in USUAL_ROWS, 10 * USUAL_ROWS:
            _streamed(model, *_overlapping(length // 2 - seen, rng), USUAL_BATCH)
            in_batch = _cpu_per_row(model, *_overlapping(length // 2, rng), USUAL_BATCH)
            alone = _cpu_per_row(copy.deepcopy(model), *_overlapping(500, rng), 1)
            stages.append((1e6 * in_batch, 1e6 * alone, len(dumps(model)) / 1000))
            seen = length
        # Times vary by a quarter between runs.
        figures = ("row of a batch", "µs", 1.25), ("single row", "µs", 1.25), ("pickle", "kB", 1.05)
        for (name, unit, most), usual, long in zip(figures, *stages, strict=True):
            note = f"{usual:,.1f} {unit}, then {long:,.1f}"
            yield Figure(f"{title}: {name}, at ten times", long / usual, most=most, note=note)


SECTIONS = {
    "new_class": new_class,
    "classes": partial(class_by_class, learn_metric=False),
    "classes_with_metric": partial(class_by_class, learn_metric=True),
    "batches": batches,
    "stream": stream,
    "edge_cases": edge_cases,
    "growth": growth,
}


def main() -> None:
    limits.run(SECTIONS)


if __name__ == "__main__":
    sys.exit(bool(limits.run(SECTIONS, sys.argv[1:])))
