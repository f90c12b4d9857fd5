"""Condensing a batch at a time.

Each batch is condensed together with the kept rows and a reserve of earlier ones, starting from the
last subset. Part of the reserve is the rows nearest to being wrong, which hold today's boundaries.
The rest is a sample, for the boundaries that later batches will draw.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._functions.condense import condense_quietly, warn_about
from .._functions.consistency import reject_conflicts
from .._input.keep import as_labels, kept_codes
from .._input.labels import Labelled
from .._input.metrics import Metric, as_metric
from .._results.subset import Subset
from .._results.warnings import added_up, replaced_classes
from .._runtime import Run
from .pool import Pool, joined, lots

# The reserve has this many rows for each kept row or for each class, whichever is more.
_RESERVE_PER_KEPT = 6
_RESERVE_PER_CLASS = 150
_MIN_RESERVE = 2000

# The sample's share of it; the second while batches bring new classes.
_SAMPLED_SHARE = (0.4, 0.85)

# A search is worth its time once the new rows are this share of the pool.
_SEARCHED_SHARE = 0.1


def condense_batch(
    earlier: Pool,
    batch: Pool,
    kept: NDArray[np.int64],
    stream: Mapping[str, int],
    run: Run,
    arguments: Mapping[str, Any],
) -> tuple[Subset, Pool, dict[str, int]]:
    """The next subset, the rows to keep in mind, and the next `stream`: the seed, how many rows
    `fit` had, and how many there were at the last search."""
    metric = as_metric(arguments["metric"], arguments["p"])
    batch.validate(metric, run)
    if arguments["on_conflict"] == "raise":
        reject_conflicts(batch.data.without_empty_classes(), metric, run)
    wanted = _wanted_labels(arguments["keep"], batch)
    arrived = np.unique(batch.codes)
    batch, aside, reasons = _edit(batch, run, {**arguments, "keep": _present(wanted, batch)})
    pool = _with_priority(earlier, batch, metric, run, arguments["on_conflict"])
    changes: dict[str, Any] = {
        "edit": None,
        "init": pool.locate(kept),
        "keep": _present(wanted, pool),
    }
    if arguments["max_size"] is None:
        changes["pinned"] = int(np.searchsorted(pool.names, stream["fitted"]))
    share_new = min(1, (pool.seen - stream["searched"]) / len(pool.codes))
    searches = share_new >= _SEARCHED_SHARE
    changes["effort"] = arguments["effort"] * share_new**2
    if not searches:
        run, changes = Run(n_jobs=run.threads), changes | {"effort": 0, "time_limit": None}
    data = pool.data.without_empty_classes()
    found = condense_quietly(data, run, {**arguments, **changes})
    subset = Subset(
        pool.names[found.indices],
        lower_bound=len(np.unique(pool.codes[found.indices])),
        optimal=False,
        method=found.method,
        ignored=np.union1d(pool.names[found.ignored], aside),
        stats=added_up(found.stats, reasons) | {"seen": pool.seen},
    )
    # Editing may have left a class of the batch without rows in the pool.
    at_stake = np.union1d(arrived, pool.codes)
    chosen = _among(pool.take(found.indices), at_stake)
    warn_about(subset, chosen.codes, chosen, arguments["time_limit"])
    for message in replaced_classes(pool.classes[np.setdiff1d(earlier.codes, at_stake)]):
        warnings.warn(message, stacklevel=3)
    sampled = _SAMPLED_SHARE[bool(earlier.seen and not earlier.counts[batch.codes].all())]
    remembered = pool.take(_worth_keeping(pool, found, metric, (sampled, stream["seed"]), run))
    return subset, remembered, dict(stream, searched=pool.seen if searches else stream["searched"])


def audit(kept: Pool, rows: Pool, metric: Metric, is_far: bool, run: Run) -> NDArray[np.float64]:
    """Each row's distance to its nearest kept friend, with the safe rule's margin, over that to its
    nearest kept enemy; NaN for a row without a usable place."""
    both, size = joined([kept, rows]).data.without_empty_classes(), len(kept.codes)
    return _core.audit(both.for_core(metric), size, is_far, run)[size:]


def _wanted_labels(keep: Any, batch: Pool) -> set[Any]:
    """Those of `keep`. Unless all classes are known, some may be yet to come."""
    if isinstance(keep, str) and keep == "minority":
        raise ValueError('keep="minority" changes along a stream; give partial_fit the labels')
    if keep is None or batch.is_closed:
        return set(batch.classes[kept_codes(keep, batch.data)])
    return set(as_labels(keep, batch.data))


def _present(labels: set[Any], pool: Pool) -> list[Any]:
    return [label for label in pool.classes[np.unique(pool.codes)] if label in labels]


def _among(pool: Pool, codes: NDArray[np.uint32]) -> Labelled:
    """The rows, with only the classes that have these codes."""
    renumbered = np.searchsorted(codes, pool.codes).astype(np.uint32)
    return Labelled(pool.rows, renumbered, pool.classes[codes])


def _edit(
    batch: Pool, run: Run, arguments: Mapping[str, Any]
) -> tuple[Pool, NDArray[np.int64], dict[str, Any]]:
    """The rows that stay, the names of the others, and the stats that say why they go. A batch is
    edited among its own rows: the reserve is no fair sample of a neighbourhood."""
    if arguments["edit"] is None:
        return batch, batch.names[:0], {}
    plain = dict(arguments, effort=0, n_neighbors=1, max_size=None, progress=False)

    def condensed(rows: Pool, edit: int | None) -> Subset:
        data = rows.data.without_empty_classes()
        return condense_quietly(data, Run(n_jobs=run.threads), dict(plain, edit=edit))

    found = condensed(batch, arguments["edit"])
    is_aside = np.isin(np.arange(len(batch.codes)), found.ignored)
    is_aside &= ~np.isin(batch.classes[batch.codes], arguments["keep"])
    staying, reasons = batch.take(~is_aside), found.stats
    if is_aside.sum() < len(found.ignored):
        # The ignored rows of kept labels stay, and will be counted with the pool.
        reasons = added_up(reasons, condensed(staying, None).stats, sign=-1)
    return staying, batch.names[is_aside], reasons


def _with_priority(earlier: Pool, batch: Pool, metric: Metric, run: Run, on_conflict: str) -> Pool:
    """Both, without the earlier rows at a place where the batch has another label."""
    pool, old = earlier.then(batch), len(earlier.codes)
    places = _core.places(pool.data.without_empty_classes().for_core(metric), run)
    lowest, highest = np.full(len(places), len(pool.classes)), np.full(len(places), -1)
    np.minimum.at(lowest, places[old:], batch.codes)
    np.maximum.at(highest, places[old:], batch.codes)
    is_overruled = (lowest[places] < pool.codes) | (highest[places] > pool.codes)
    is_overruled[old:] = False
    if on_conflict == "raise" and is_overruled.any():
        first = int(np.argmax(is_overruled))
        raise ValueError(
            f"row {np.argmax(places[old:] == places[first])} of X lies at the same place as row "
            f"{pool.names[first]} of the stream, but has a different label; drop it, or use "
            'on_conflict="majority", with which the later batch wins'
        )
    return pool.take(~is_overruled) if is_overruled.any() else pool


def _worth_keeping(
    pool: Pool, subset: Subset, metric: Metric, sampling: tuple[float, int], run: Run
) -> NDArray[np.int64]:
    """The positions of the kept rows and of the reserve. `sampling` is a share and a seed."""
    (share, seed), classes = sampling, np.count_nonzero(pool.counts)
    room = max(_MIN_RESERVE, _RESERVE_PER_KEPT * len(subset), _RESERVE_PER_CLASS * int(classes))
    is_open = ~np.isin(np.arange(len(pool.codes)), np.r_[subset.indices, subset.ignored])
    if is_open.sum() <= room:
        return np.union1d(subset.indices, np.flatnonzero(is_open))
    order = pool.sampling_order(seed)
    sample = order[is_open[order]][: int(share * room)]
    is_open[sample] = False
    kept, is_far = pool.take(subset.indices), subset.stats["far_from_origin"]
    ratios = audit(kept, pool, metric, is_far, Run(n_jobs=run.threads))
    order = np.lexsort((lots(pool.names, seed), -ratios))
    hardest = order[is_open[order]][: room - len(sample)]
    return np.sort(np.concatenate([subset.indices, sample, hardest]))
