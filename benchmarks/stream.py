"""New data: `init` after a few more rows, and `partial_fit` against one `fit`."""

import pickle
import warnings
from typing import Any

import datasets
import numpy as np
from report import table, timed
from sklearn.model_selection import train_test_split

import minsubset as ms

BATCHES = 20


def _from_earlier(name: str) -> list[object]:
    X, y = datasets.load(name)
    order = np.random.default_rng(0).permutation(len(y))
    X, y, rows = X[order], y[order], round(len(y) / 1.01)
    earlier, before = timed(lambda: ms.condense(X[:rows], y[:rows]))
    subset, seconds = timed(lambda: ms.condense(X, y, init=earlier, effort=0), 3)
    assert ms.is_consistent(X, y, subset)
    return [name, len(earlier), len(subset), len(subset) / len(earlier), seconds / before]


def _streamed(name: str, kind: Any) -> list[list[object]]:
    X, X_new, y, y_new = train_test_split(*datasets.load(name), test_size=0.3, random_state=0)

    def stream(order: Any) -> Any:
        model = kind()
        for rows in np.array_split(order, BATCHES):
            model.partial_fit(X[rows], y[rows])
        return model

    runs = {
        "one fit": timed(lambda: kind().fit(X, y)),
        "shuffled": timed(lambda: stream(np.arange(len(y)))),
        "sorted by label": timed(lambda: stream(np.argsort(y, kind="stable"))),
    }
    size = len(runs["one fit"][0].y_kept_)
    return [
        [
            *(name, order, len(model.y_kept_), len(model.y_kept_) / size),
            *(f"{model.score(X, y):.3f}", f"{model.score(X_new, y_new):.3f}"),
            *(len(pickle.dumps(model)) / 1000, seconds),
        ]
        for order, (model, seconds) in runs.items()
    ]


def init() -> None:
    table(
        "condense with init and effort=0 after 1% more rows, against the earlier default run",
        ["set", "earlier", "now", "ratio of sizes", "ratio of times"],
        map(_from_earlier, ["digits", "satimage", "penbased", "letter", "us_states", "cities"]),
    )


def batches() -> None:
    header = ["set", "", "kept", "of one fit", "training rows", "new rows", "pickle, kB", "seconds"]
    warnings.simplefilter("ignore")
    table(
        f"CondensedNeighborsClassifier in {BATCHES} batches",
        header,
        (
            row
            for n in ("letter", "cities")
            for row in _streamed(n, ms.CondensedNeighborsClassifier)
        ),
    )
    table(
        f"PrototypeClassifier(size=0.02) in {BATCHES} batches",
        header,
        _streamed("letter", lambda: ms.PrototypeClassifier(size=0.02)),
    )


def main() -> None:
    init()
    batches()
