"""The result of every solver."""

import html
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

_FORMAT = 1
FIELDS = ("indices", "lower_bound", "optimal", "method", "ignored", "stats")


class Subset:
    """A choice of rows, with what is known about it. Immutable and picklable.

    ``X[subset.indices]`` is the condensed data, and ``len(subset)`` its number of rows.

    Attributes
    ----------
    indices : ndarray of int64
        The kept rows, as sorted positions in the caller's X.
    lower_bound : int
        No subset with the same guarantee has fewer rows.
    optimal : bool
        True only with a proof that the subset is a smallest one.
    method : str
        The algorithm that chose the rows.
    ignored : ndarray of int64
        The rows that the guarantee leaves out.
    stats : dict
        Figures about the run, which differ from method to method.
    """

    __slots__ = ("_stats", "ignored", "indices", "lower_bound", "method", "optimal")

    indices: NDArray[np.int64]
    lower_bound: int
    optimal: bool
    method: str
    ignored: NDArray[np.int64]
    _stats: dict[str, Any]

    def __init__(
        self,
        indices: ArrayLike,
        *,
        lower_bound: int,
        optimal: bool,
        method: str,
        ignored: ArrayLike = (),
        stats: Mapping[str, Any] | None = None,
    ) -> None:
        fields = {
            "indices": frozen(np.asarray(indices, dtype=np.int64)),
            "lower_bound": int(lower_bound),
            "optimal": bool(optimal),
            "method": method,
            "ignored": frozen(np.asarray(ignored, dtype=np.int64)),
            "_stats": {name: frozen(value) for name, value in (stats or {}).items()},
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def stats(self) -> dict[str, Any]:
        return dict(self._stats)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a Subset is immutable: {name} cannot be changed")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name)

    def __len__(self) -> int:
        return len(self.indices)

    def _key(self) -> tuple[object, ...]:
        # Without stats, which hold timings.
        rows = self.indices.tobytes(), self.ignored.tobytes()
        return *rows, self.lower_bound, self.optimal, self.method

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Subset) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT} | {name: getattr(self, name) for name in FIELDS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("Subset", state["format"], _FORMAT)
        Subset.__init__(self, **{name: state[name] for name in FIELDS})

    def __repr__(self) -> str:
        ignored = f", ignored={len(self.ignored)}" if len(self.ignored) else ""
        return (
            f"Subset(size={len(self)}, lower_bound={self.lower_bound}, optimal={self.optimal}, "
            f"method={self.method!r}{ignored})"
        )

    def _repr_html_(self) -> str:
        proof = "proven minimum" if self.optimal else f"lower bound {self.lower_bound:,}"
        rows = {
            "kept": f"{len(self):,} rows ({proof})",
            "method": self.method,
            "indices": _preview(self.indices.tolist()),
        }
        if "kept_per_label" in self._stats:
            counts = self._stats["kept_per_label"]
            rows["per label"] = _preview([f"{label}: {count}" for label, count in counts])
        if len(self.ignored):
            rows["ignored"] = f"{len(self.ignored):,} rows: {_preview(self.ignored.tolist())}"
        # The class names stop MathJax from typesetting labels that hold dollar signs.
        cell = '<tr><th>{}</th><td style="text-align:left">{}</td></tr>'
        body = "".join(cell.format(name, html.escape(text)) for name, text in rows.items())
        return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'


# Pickles name the public path, so that private modules stay free to move.
Subset.__module__ = "minsubset"


def renumbered(subset: Subset, positions: NDArray[np.int64]) -> Subset:
    """A subset of the rows at these `positions`, as one of all rows."""
    return Subset(
        np.sort(positions[subset.indices]),
        lower_bound=subset.lower_bound,
        optimal=subset.optimal,
        method=subset.method,
        ignored=np.sort(positions[subset.ignored]),
        stats=subset.stats,
    )


def check_format(what: str, stored: int, newest: int) -> None:
    if stored > newest:
        raise ValueError(
            f"this {what} was stored in format {stored}, and this minsubset reads formats up to "
            f"{newest}; upgrade minsubset"
        )


def frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray) and (value.flags.writeable or not value.flags.aligned):
        if value.dtype.hasobject:
            value = value.copy()
            value.flags.writeable = False
            return value
        # An array over bytes cannot be made writeable again.
        return np.frombuffer(value.tobytes(), dtype=value.dtype).reshape(value.shape)
    return value


def _preview(items: list[Any], most: int = 12) -> str:
    return ", ".join(map(str, items[:most])) + (", …" if len(items) > most else "")
