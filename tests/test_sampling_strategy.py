"""`sampling_strategy`, beside imbalanced-learn's own under-samplers."""

from collections import Counter

import numpy as np
import pytest
from imblearn.ensemble import BalancedBaggingClassifier
from imblearn.pipeline import make_pipeline
from imblearn.under_sampling import EditedNearestNeighbours, RandomUnderSampler
from sklearn.datasets import make_classification
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

X, CODES = make_classification(
    500, 4, n_informative=3, n_redundant=0, n_classes=3, weights=[0.6, 0.1, 0.3], random_state=0
)
Y = np.array(["big", "rare", "some"])[CODES]


@pytest.mark.parametrize(
    "strategy", ["auto", "all", "majority", "not minority", "not majority", ["some"], []]
)
def test_strings_and_lists_choose_the_classes_that_the_peer_does(strategy):
    reduced = set(EditedNearestNeighbours(sampling_strategy=strategy).fit(X, Y).sampling_strategy_)
    sampler = ms.Condenser(sampling_strategy=strategy, effort=0)
    counts = Counter(sampler.fit_resample(X, Y)[1])
    assert {label for label, count in Counter(Y).items() if counts[label] < count} == reduced
    assert ms.is_consistent(X, Y, sampler.sample_indices_) and sampler.sampling_strategy_ == counts


@pytest.mark.parametrize(
    "strategy, y",
    [
        ({"big": 20}, Y),
        ({"big": 0, "rare": 1, "some": 7}, Y),
        (lambda y: {label: count // 3 for label, count in Counter(y).items()}, Y),
        (1.0, Y == "rare"),
        (0.37, Y == "rare"),
        (1, Y != "some"),
    ],
)
def test_ratios_and_dicts_give_the_counts_that_the_peer_does(strategy, y):
    sampler = ms.Condenser(sampling_strategy=strategy)
    rows, labels = sampler.fit_resample(X, y)
    assert Counter(labels) == Counter(
        RandomUnderSampler(sampling_strategy=strategy).fit_resample(X, y)[1]
    )
    assert (rows == X[sampler.sample_indices_]).all() and (
        labels == y[sampler.subset_.indices]
    ).all()


@pytest.mark.parametrize(
    "strategy, y",
    [
        ("minority", Y),
        ("most", Y),
        (["none"], Y),
        ({"none": 1}, Y),
        ({"rare": 400}, Y),
        ({"rare": -1}, Y),
        (0.5, Y),
        (0.01, Y == "rare"),
        (1.5, Y == "rare"),
        ("auto", Y == "none"),
    ],
)
def test_what_the_peer_refuses_is_refused(strategy, y):
    with pytest.raises(ValueError):
        RandomUnderSampler(sampling_strategy=strategy).fit_resample(X, y)
    with pytest.raises(ValueError, match="sampling_strategy"):
        ms.Condenser(sampling_strategy=strategy).fit_resample(X, y)


@pytest.mark.parametrize(
    "strategy, options",
    [
        ("all", {"keep": "minority"}),
        ({"big": 9}, {"keep": "big"}),
        ({"big": 9}, {"max_size": 300}),
        ({"big": 9}, {"n_neighbors": 3}),
        ({"big": 9}, {"edit": 3}),
    ],
)
def test_combinations_without_one_meaning_are_refused(strategy, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}.*sampling_strategy"):
        ms.Condenser(sampling_strategy=strategy, **options).fit(X, Y)


def test_combinations_with_one_meaning_work():
    sampler = ms.Condenser(sampling_strategy="auto", keep="minority", max_size=80, effort=0).fit(
        X, Y
    )
    assert len(sampler.subset_) == 80 and sampler.sampling_strategy_["rare"] == sum(Y == "rare")


@pytest.mark.parametrize("strategy", ["auto", "all", {"big": 30, "some": 30}])
def test_it_works_in_a_balanced_bagging_classifier(strategy):
    model = BalancedBaggingClassifier(
        KNeighborsClassifier(1),
        4,
        sampler=ms.Condenser(effort=0.1),
        sampling_strategy=strategy,
        random_state=0,
    )
    assert model.fit(X, Y).score(X, Y) > 0.75
    assert all(pipeline[-1].n_samples_fit_ < 300 for pipeline in model.estimators_)


def test_a_pipeline_with_weighted_votes_gets_every_row_right():
    options = {"n_neighbors": 5, "weights": "distance"}
    sampler = ms.Condenser(sampling_strategy="majority", effort=0, **options)
    assert make_pipeline(sampler, KNeighborsClassifier(**options)).fit(X, Y).score(X, Y) == 1
