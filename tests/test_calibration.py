"""The confidence of prototypes matches their accuracy."""

import numpy as np
import pytest
from sklearn.metrics import log_loss
from synthetic import board

import minsubset as ms


@pytest.mark.parametrize("rows", [1000, 100_000])
def test_confidence_matches_accuracy_and_is_reported_truly(rows):
    model, (X, y) = ms.PrototypeClassifier().fit(*board(rows)), board(5000, 1)
    shares = model.predict_proba(X)
    assert abs(shares.max(axis=1).mean() - model.score(X, y)) < 0.02
    assert abs(model.calibration_["log_loss"] - log_loss(y, shares)) < 0.06


@pytest.mark.filterwarnings("error::minsubset.exceptions.MinsubsetWarning")
def test_selected_duplicates_are_calibrated():
    # A fold that holds out the first copy of a row must still be able to select another.
    places = np.arange(600) % 12
    model = ms.PrototypeClassifier(method="select", size=12).fit(places[:, None], places % 2)
    assert model.calibration_["log_loss"] < 0.02
    assert model.predict_proba(places[:, None]).max(axis=1).min() > 0.98


@pytest.mark.filterwarnings("error::minsubset.exceptions.MinsubsetWarning")
def test_confidence_matches_accuracy_where_the_softmax_fits_poorly():
    # Pairs of classes coincide, and the next pair is near but never right.
    rng = np.random.default_rng(0)
    y = rng.integers(6, size=12_000)
    X = np.c_[700 * rng.normal(size=len(y)), 13 * (y // 2) + rng.normal(size=len(y))]
    model = ms.PrototypeClassifier(method="select", size=150).fit(X[:8000], y[:8000])
    confidence = model.predict_proba(X[8000:]).max(axis=1).mean()
    assert abs(confidence - model.score(X[8000:], y[8000:])) < 0.04
