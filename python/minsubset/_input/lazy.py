"""Dask collections that reach a function for data in memory. Dask is never imported for this."""

import sys
from typing import Any

# Parts of the names of tasks in a shuffle whose rows come in no fixed order.
_UNORDERED_SHUFFLES = ("diskshuffle", "shuffle-transfer", "hash-join-transfer")


def in_memory(data: Any, name: str) -> Any:
    """`data`, computed if it is a Dask collection."""
    dask = sys.modules.get("dask")
    if dask is None or not hasattr(data, "__dask_graph__") or not dask.is_dask_collection(data):
        return data
    is_shuffled = bool(unordered_shuffles(data))
    computed = None if is_shuffled and not is_sorted_by_index(data) else data.compute()
    if computed is None or (is_shuffled and not computed.index.is_unique):
        raise ValueError(
            f"{name} is a Dask collection after a shuffle or a merge, whose rows come in another "
            "order each time that it is computed. Use the functions of minsubset.dask, or compute "
            "the whole frame first and take X and y from the result"
        )
    return computed


def unordered_shuffles(collection: Any) -> set[str]:
    """The names of those in its graph. Two collections with the same ones have the same order."""
    if hasattr(collection, "expr") and hasattr(collection, "divisions"):
        collection = collection.to_delayed()[0]
    names = {str(key[0]) for key in collection.__dask_graph__() if isinstance(key, tuple)}
    return {name for name in names if any(kind in name for kind in _UNORDERED_SHUFFLES)}


def is_sorted_by_index(collection: Any) -> bool:
    return bool(getattr(collection, "known_divisions", False))
