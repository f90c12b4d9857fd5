"""What `learn_prototypes` and `select_prototypes` share: sizes, seeds, limits and progress."""

import _thread
import threading

import numpy as np
import pytest
from sklearn.datasets import load_digits, load_iris, make_blobs

import minsubset as ms

DIGITS, IRIS = load_digits(return_X_y=True), load_iris(return_X_y=True)
NAMES = np.array(["ash", "birch", "cedar"])[IRIS[1]]

pytestmark = pytest.mark.parametrize("find", [ms.learn_prototypes, ms.select_prototypes])


def counts(found):
    return dict(found.stats["kept_per_label"])


@pytest.mark.parametrize(("size", "expected"), [(3, 3), (0.1, 15), (np.int8(40), 40), (1.0, 150)])
def test_a_count_or_a_share(find, size, expected):
    found = find(IRIS[0], NAMES, size=size, effort=0.1)
    assert len(found) == sum(counts(found).values()) == expected and all(counts(found).values())


def test_a_count_for_each_label(find):
    size = {"cedar": 50, "ash": 4, "birch": 1}
    assert counts(find(IRIS[0], NAMES, size=size, effort=0.1)) == size


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"size": 2}, ValueError, "3 classes"),
        ({"size": 0.01}, ValueError, "3 classes"),
        ({"size": 151}, ValueError, "150 rows"),
        ({"size": 10.0}, ValueError, "give an integer"),
        ({"size": float("nan")}, ValueError, "share"),
        ({"size": True}, TypeError, "size must be"),
        ({"size": [1, 1, 1]}, TypeError, "size must be"),
        ({"size": "best"}, ValueError, "size must be"),
        ({"size": {"ash": 1, "birch": 1, "cedar": 1, "oak": 1}}, ValueError, "'oak', which is not"),
        ({"size": {"ash": 1, "birch": 1}}, ValueError, "no count for the label 'cedar'"),
        ({"size": {"ash": 0, "birch": 1, "cedar": 1}}, ValueError, "'ash'. must be at least 1"),
        ({"size": {"ash": 51, "birch": 1, "cedar": 1}}, ValueError, "only 50 rows"),
        ({"class_weight": {"oak": 2}}, ValueError, "'oak', which is not"),
        ({"class_weight": {"ash": -1}}, ValueError, "class_weight"),
        ({"class_weight": dict.fromkeys(NAMES, 0)}, ValueError, "class_weight"),
        ({"class_weight": [1, 2, 3]}, TypeError, "class_weight"),
        ({"effort": -1}, ValueError, "effort"),
    ],
)
def test_bad_options_are_named(find, options, error, words):
    with pytest.raises(error, match=words):
        find(IRIS[0], NAMES, **options)


def test_auto_finds_the_size_that_the_data_needs(find):
    X, blob = make_blobs(
        400, centers=[[4 * at, 0] for at in range(8)], cluster_std=0.3, random_state=0
    )
    found = find(X, blob % 2, effort=0.5)
    sizes, accuracies, _ = found.stats["curve"].T
    assert 8 <= len(found) <= 16 and not len(found.ignored)
    assert sizes[:3].tolist() == [2, 4, 8] and accuracies[0] < 0.7 < 0.99 < accuracies.max()


@pytest.mark.parametrize(
    ("rows", "labels", "most"),
    [
        (slice(0, 150, 5), IRIS[1][::5], 15),
        (slice(50), [7] * 50, 1),
        (slice(51), IRIS[1][:51], 2),
        (slice(0, 150, 50), [0, 1, 2], 3),
        (slice(1), [0], 1),
        ([0] * 20, [0, 1] * 10, 2),
    ],
)
def test_auto_on_few_rows_one_class_or_a_lone_row(find, rows, labels, most):
    found = find(IRIS[0][rows], labels, effort=0.3)
    assert len(found) <= most and len(counts(found)) == len(set(labels))
    assert all(counts(found).values()) and len(found.ignored) in (0, 1, 2, 10, 20)


@pytest.mark.parametrize("size", [70, "auto"])
def test_only_the_seed_changes_the_answer(find, size):
    X, y = (part[: 200 if size == "auto" else None] for part in DIGITS)
    first, again, other = (
        find(X, y, size=size, effort=0.1, n_jobs=threads, random_state=seed)
        for threads, seed in [(1, 0), (3, 0), (3, 1)]
    )
    assert first == again != other


@pytest.mark.parametrize("time_limit", [0, 0.1])
@pytest.mark.parametrize("size", [30, "auto"])
def test_a_time_limit_cuts_endless_work_short(find, size, time_limit):
    found = find(*DIGITS, size=size, effort=1e9, time_limit=time_limit)
    assert found.stats["cut_short"] and all(counts(found).values())
    assert size in ("auto", len(found)) and len(found.ignored) < 0.5 * len(DIGITS[1])


def test_ctrl_c_ends_endless_work(find):
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        find(*DIGITS, effort=1e9)


def test_progress_shows_the_final_size(find, capsys):
    find(*IRIS, size=4, progress=True)
    assert "size 4, 100% fitted" in capsys.readouterr().err
