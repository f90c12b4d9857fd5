"""Describes a parameter once, and shows that text in each docstring that takes the parameter."""

import inspect
import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

_Documented = TypeVar("_Documented", bound=Callable[..., Any])

_SECTION = re.compile(r"(?<=^Parameters\n----------\n).*?(?=\n\n\S|\Z)", re.MULTILINE | re.DOTALL)
_ENTRY = re.compile(r"^(?P<names>\S.*?)(?: : (?P<type>.*))?$(?P<text>(?:\n +.*)*)", re.MULTILINE)
_REFERENCE = re.compile(r"\s*As for `(?:\w+\.)*(?P<source>\w+)`\.\s*")


class Parameter(NamedTuple):
    """An entry of a docstring in NumPy's style. Each line of `text` follows a line break."""

    type: str
    text: str


def parameters_of(documented: object) -> dict[str, Parameter]:
    """The entries under "Parameters", by name."""
    section = _SECTION.search(inspect.cleandoc(documented.__doc__ or ""))
    return {
        name: Parameter(entry["type"] or "", entry["text"])
        for entry in _ENTRY.finditer(section[0] if section else "")
        for name in entry["names"].split(", ")
    }


def shares_parameters(*sources: Callable[..., Any]) -> Callable[[_Documented], _Documented]:
    """Replaces each opening sentence "As for `source`." by the parameter's description there.

    `sources` are the functions that may be named. An entry may list several parameters, may give a
    type of its own, and may go on with more sentences.
    """
    entries_of = {source.__name__: parameters_of(source) for source in sources}

    def expanded(name: str, entry: Parameter) -> str:
        if reference := _REFERENCE.match(entry.text):
            shared, rest = entries_of[reference["source"]][name], entry.text[reference.end() :]
            text = f"{shared.text}\n    {rest}" if rest else shared.text
            entry = Parameter(entry.type or shared.type, text)
        return f"{name} : {entry.type}{entry.text}"

    def decorate(documented: _Documented) -> _Documented:
        # `python -OO` removes all docstrings.
        if documented.__doc__:
            entries, order = parameters_of(documented), [*inspect.signature(documented).parameters]
            names = sorted(entries, key=lambda name: order.index(name.lstrip("*")))
            section = "\n".join(expanded(name, entries[name]) for name in names)
            whole = inspect.cleandoc(documented.__doc__)
            documented.__doc__ = _SECTION.sub(lambda _: section, whole, count=1)
        return documented

    return decorate
