"""The time to fit and to predict, as a ratio to that of an earlier build on the same host.

The environment variable MINSUBSET_EARLIER names a folder that holds the earlier package. Each build
runs this file in a process of its own, and the two take turns, so that they meet the same load.
"""

import json
import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from named_sets import is_available, split
from report import geometric_mean, timed

import minsubset as ms

#: For each case: a set, and the options of `PrototypeClassifier`.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "digits": ("digits", {}),
    "satimage": ("satimage", {}),
    "letter": ("letter", {}),
    "magic": ("magic", {}),
    "phoneme, size=100": ("phoneme", {"size": 100}),
    "letter, learn_metric=auto": ("letter", {"learn_metric": "auto"}),
    "penbased, selected": ("penbased", {"method": "select"}),
    "usps, 4000 bytes": ("usps", {"max_bytes": 4000, "learn_metric": "auto"}),
    "banking77": ("banking77", {"metric": "cosine"}),
}
STEPS = ["fit", "predict", "predict one row"]


def seconds(case: str) -> list[float]:
    """For each of `STEPS`."""
    name, options = CASES[case]
    X, y, X_test, _ = split(name)
    model, fit = timed(partial(ms.PrototypeClassifier(**options).fit, X, y), 2)
    batch, row = np.resize(X_test, (20_000, X.shape[1])), X_test[:1]
    predict = timed(partial(model.predict, batch), 10)[1]
    return [fit, predict, timed(lambda: [model.predict(row) for _ in range(500)], 10)[1] / 500]


def _in_process(case: str, environment: dict[str, str]) -> list[float]:
    command = [sys.executable, __file__, case]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def ratios() -> Iterator[tuple[str, float, str]]:
    """A name, our time over the earlier one, and both times. Nothing without an earlier build."""
    if not (earlier := os.environ.get("MINSUBSET_EARLIER")):
        return
    found: dict[str, list[float]] = {step: [] for step in STEPS}
    for case in (case for case, (name, _) in CASES.items() if is_available(name)):
        ours, theirs = _in_process(case, {}), _in_process(case, {"PYTHONPATH": earlier})
        for step, now, before in zip(STEPS, ours, theirs, strict=True):
            found[step].append(now / before)
            yield f"{step}: {case}", now / before, f"{now:.3g} s against {before:.3g} s"
    for step, values in found.items():
        yield f"{step}: mean", geometric_mean(values), ""


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(seconds(sys.argv[1])))
