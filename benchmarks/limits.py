"""Figures beside the limits that they must keep, for benchmarks that run by section."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from report import cost, table


class Figure(NamedTuple):
    """With neither limit, it is only shown."""

    name: str
    value: float
    least: float | None = None
    most: float | None = None
    note: str = ""

    def holds(self) -> bool:
        # Limits are given to four places, and a figure that prints as its limit keeps it.
        value = round(self.value, 4)
        return (self.least is None or value >= round(self.least, 4)) and (
            self.most is None or value <= round(self.most, 4)
        )

    def cells(self) -> list[object]:
        bounds = ("≥", self.least), ("≤", self.most)
        limits = ", ".join(f"{sign} {_text(bound)}" for sign, bound in bounds if bound is not None)
        verdict = ("yes" if self.holds() else "NO") if limits else ""
        return [self.name, _text(self.value), limits, verdict, self.note]


Section = Callable[[], Iterable[Figure]]


def _text(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:.4f}"


def run(sections: Mapping[str, Section], names: Sequence[str] = ()) -> list[str]:
    """Print the named sections, or all. Returns the figures that are past their limits."""
    if unknown := set(names) - set(sections):
        sys.exit(f"unknown sections {sorted(unknown)}; choose from {list(sections)}")
    missed: list[str] = []

    def rows(section: str) -> Iterator[list[object]]:
        for figure in sections[section]():
            if not figure.holds():
                missed.append(f"{section}: {figure.name}")
            yield figure.cells()

    for name in names or sections:
        with cost(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table(name, ["figure", "measured", "limit", "holds", ""], rows(name))
    print("\nMissed:" if missed else "\nAll hold.", *missed, sep="\n- ")
    return missed
