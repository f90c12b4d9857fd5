"""Accuracy for a budget of bytes, through the compiled C, beside other kinds of classifier.

It also writes budgets.csv, from which examples/accuracy.py draws the README's picture.
"""

import csv
import warnings
from collections.abc import Iterator

import numpy as np
from compiled import Compiled
from datasets import HERE
from named_sets import is_available, split, standardised
from report import table, timed
from rivals import RIVALS, Rival, network
from sklearn.neural_network import MLPClassifier

import minsubset as ms

#: For each set, the budgets that are tried.
BUDGETS = {
    "usps": (4000, 16_000),
    "letter_16000": (4000, 16_000),
    "mnist": (4000, 16_000, 64_000),
    "fashion": (4000, 16_000, 64_000),
}
HEADER = ["set", "method", "bytes", "accuracy", "fit, s", "predict, s", "C data", "C agrees"]


def ours(name: str, budget: int) -> list[object]:
    data, model = split(name), ms.PrototypeClassifier(max_bytes=budget, learn_metric="auto")
    fit = timed(lambda: model.fit(data.X, data.y))[1]
    predicted, predict = timed(lambda: model.predict(data.X_test))
    compiled = Compiled.of(model)
    in_c = compiled.predict(data.X_test)
    accuracy, agreement = (f"{np.mean(in_c == truth):.4f}" for truth in (data.y_test, predicted))
    costs = [fit, predict, compiled.data_bytes(), agreement]
    return [name, "minsubset", model.nbytes, accuracy, *costs]


def theirs(name: str, method: str, rival: Rival) -> list[object]:
    data = standardised(split(name)) if name == "letter_16000" else split(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (model, size), fit = timed(lambda: rival(data.X, data.y))
    predicted, predict = timed(lambda: model.predict(data.X_test))
    return [name, method, size, f"{np.mean(predicted == data.y_test):.4f}", fit, predict, "", ""]


def rows(name: str) -> Iterator[list[object]]:
    for budget in BUDGETS[name]:
        yield ours(name, budget)
        yield theirs(name, "small network", network(budget))
    for method, rival in RIVALS.items():
        # Boosting on 784 columns would take longer than all else together.
        if method != "boosting" or split(name).X.shape[1] < 500:
            yield theirs(name, method, rival)
    if name == "mnist":
        size = 4 * (785 * 100 + 101 * 10)
        yield theirs(
            name, "MLPClassifier()", lambda X, y: (MLPClassifier(random_state=0).fit(X, y), size)
        )


def main() -> None:
    measured = [row for name in filter(is_available, BUDGETS) for row in rows(name)]
    table("Accuracy against bytes", HEADER, measured)
    with (HERE / "budgets.csv").open("w") as file:
        csv.writer(file, lineterminator="\n").writerows(row[:4] for row in [HEADER, *measured])
