"""Prototypes on ordinary data: probabilities, rare classes, updates, and the time to fit."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from large_sets import Split
from named_sets import is_available, split
from report import table, timed
from sklearn.datasets import make_classification
from sklearn.metrics import balanced_accuracy_score, log_loss
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

TEST_ROWS = 20_000


def generated(kind: str, rows: int) -> Split:
    if kind == "board":
        X = np.random.default_rng(0).random((TEST_ROWS + rows, 2))
        y = (4 * X).astype(int).sum(axis=1) % 2
    else:
        X, y = make_classification(
            TEST_ROWS + rows, 12, n_informative=6, n_classes=4, flip_y=0.05, random_state=0
        )
    return Split(X[TEST_ROWS:], y[TEST_ROWS:], X[:TEST_ROWS], y[:TEST_ROWS])


def far_clusters(seed: int, rows: int = 200_000) -> Split:
    """Two common classes in 32 overlapping clusters, and a rare one in eight far clusters of six
    rows. One prototype for each cluster makes 40."""
    rng, common, rare, columns = np.random.default_rng(seed), 32, 8, 20
    far = rng.normal(size=(rare, columns))
    far *= 10 / np.linalg.norm(far, axis=1, keepdims=True)
    centres = np.r_[1.2 * rng.normal(size=(common, columns)), far]

    def draw(count: int, each: int) -> tuple[Any, Any]:
        small = np.repeat(common + np.arange(rare), each)
        cluster = rng.permutation(np.r_[rng.integers(common, size=count - len(small)), small])
        labels = np.where(cluster < common, cluster % 2, 2)
        return centres[cluster] + rng.normal(size=(count, columns)), labels

    return Split(*draw(rows, 6), *draw(3000, 50))


def scores(model: Any, data: Split) -> tuple[float, float, float]:
    """The accuracy, the mean confidence and the log loss."""
    shares = model.predict_proba(data.X_test)
    loss = log_loss(data.y_test, shares, labels=model.classes_)
    return model.score(data.X_test, data.y_test), shares.max(axis=1).mean(), loss


def calibration_sets() -> list[tuple[str, Split]]:
    sizes = 500, 5000, 50_000, 500_000
    sets = [(kind, generated(kind, rows)) for kind in ("board", "overlapping") for rows in sizes]
    return sets + [(name, split(name)) for name in ("covertype", "adult") if is_available(name)]


def calibration() -> Iterator[list[object]]:
    for name, data in calibration_sets():
        model = ms.PrototypeClassifier().fit(data.X, data.y)
        figures = *scores(model, data), model.calibration_["log_loss"]
        yield [name, len(data.y), *(f"{figure:.3f}" for figure in figures)]


def rare_classes() -> Iterator[list[object]]:
    data = split("shuttle")
    for name, model in {
        "1-NN on all rows": KNeighborsClassifier(1),
        "default": ms.PrototypeClassifier(),
        "learn_metric=True": ms.PrototypeClassifier(learn_metric=True),
    }.items():
        predicted = model.fit(data.X, data.y).predict(data.X_test)
        yield [name, f"{balanced_accuracy_score(data.y_test, predicted):.3f}"]


def updates(name: str) -> list[object]:
    """The worst of three updates, of 1, 10 and 39 rows."""
    data = split(name)
    model = ms.PrototypeClassifier().fit(data.X[50:], data.y[50:])
    before = scores(model, data)
    batches = np.split(np.arange(50), [1, 11])
    after = np.array([scores(model.partial_fit(data.X[at], data.y[at]), data) for at in batches])
    return [name, f"{after[:, 0].min() - before[0]:+.4f}", after[:, 2].max() / before[2]]


def automatic_size(name: str) -> list[object]:
    data, metric = split(name), "cosine" if name == "banking77" else "euclidean"
    auto, seconds = timed(lambda: ms.PrototypeClassifier(metric=metric).fit(data.X, data.y))
    fixed = ms.PrototypeClassifier(size=len(auto.y_kept_), metric=metric)
    ratio = seconds / timed(lambda: fixed.fit(data.X, data.y))[1]
    accuracy = f"{auto.score(data.X_test, data.y_test):.3f}"
    return [name, len(auto.y_kept_), accuracy, seconds, ratio]


def selecting(name: str, per_class: int) -> list[object]:
    data = split(name)
    size = per_class * len(np.unique(data.y))
    learn, select = (
        timed(lambda find=find: find(data.X, data.y, size=size, metric="cosine"))[1]
        for find in (ms.learn_prototypes, ms.select_prototypes)
    )
    return [name, size, learn, select, select / learn]


def main() -> None:
    warnings.simplefilter("always", ms.exceptions.LostClassWarning)
    header = ["set", "rows", "accuracy", "confidence", "log loss", "reported log loss"]
    table("Probabilities on new rows", header, calibration())
    table("shuttle", ["", "balanced accuracy"], rare_classes())
    header = ["set", "change of accuracy", "ratio of log losses"]
    table("Fifty rows after fit", header, map(updates, ["digits", "phoneme", "satimage", "letter"]))
    names = filter(is_available, ["digits", "satimage", "letter", "magic", "cities", "banking77"])
    header = ["set", "size", "accuracy", "seconds", "ratio to one fit of that size"]
    table('size="auto"', header, map(automatic_size, names))
    texts = filter(is_available, ["banking77", "clinc150"])
    header = ["set", "size", "learn, s", "select, s", "ratio"]
    table("Selecting against learning", header, (selecting(n, k) for n in texts for k in (1, 4)))
