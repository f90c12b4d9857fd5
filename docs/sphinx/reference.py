"""Write a page for each public name, which Sphinx fills from its docstring."""

import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

MODULES = ["minsubset", "minsubset.dask", "minsubset.plot", "minsubset.exceptions"]


def public(module: str) -> dict[str, Any]:
    """The functions and classes that a module exports."""
    imported = importlib.import_module(module)
    found = {name: getattr(imported, name) for name in imported.__all__}
    return {name: value for name, value in found.items() if callable(value)}


def page(module: str, name: str) -> Path:
    return Path("reference", *module.split(".")[1:], f"{name}.rst")


def pages_by_name(submodule: str) -> dict[str, Path]:
    """The page of each name as prose spells it. Those of `submodule` need no prefix."""
    pages = {}
    for module in MODULES:
        prefix = module.partition(".")[2]
        for name in public(module):
            pages[f"{prefix}.{name}".lstrip(".")] = page(module, name)
            if prefix in (submodule, "exceptions"):
                pages[name] = page(module, name)
    return pages


def write(site: Path) -> None:
    main, *submodules = MODULES
    others = [*(module.partition(".")[2] for module in submodules), "__version__"]
    index = [*_heading("Functions and classes"), *_contents(main), "", "Also in the package:", ""]
    index += [".. toctree::", "   :maxdepth: 1", "", *(f"   {name}" for name in others)]
    _save(site / "reference/index.rst", index)
    for module in submodules:
        _save(site / page(*module.split(".")), [*_heading(module), *_contents(module)])
    version = [f".. data:: {main}.__version__", "", "   The version of the package, as a string."]
    _save(site / page(main, "__version__"), [*_heading("``__version__``"), *version])
    for module in MODULES:
        for name, value in public(module).items():
            _save(site / page(module, name), _page(module, name, value))


def _save(file: Path, lines: list[str]) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _heading(text: str) -> list[str]:
    return [text, "=" * len(text), ""]


def _contents(module: str) -> list[str]:
    """A module's docstring, a list of its names with their summaries, and their navigation."""
    lines = [f".. automodule:: {module}", ""]
    for name, value in public(module).items():
        summary = " ".join(inspect.cleandoc(value.__doc__).split("\n\n")[0].split())
        lines += [f":py:obj:`~{module}.{name}`", f"   {summary}"]
    lines += ["", ".. toctree::", "   :hidden:", ""]
    paths = (page(module, name).relative_to("reference") for name in public(module))
    return [*lines, *(f"   {path.with_suffix('').as_posix()}" for path in paths), ""]


def _page(module: str, name: str, value: Any) -> list[str]:
    title = f"{module}.{name}".removeprefix("minsubset.")
    lines = [*_heading(title), f".. currentmodule:: {module}", ""]
    if not inspect.isclass(value):
        return [*lines, f".. autofunction:: {name}"]
    # Users construct estimators, but only receive results and warnings.
    lines += [f".. autoclass:: {name}{'' if hasattr(value, 'fit') else '()'}"]
    if value.__base__.__name__ in public(module) | public("minsubset"):
        lines += ["   :show-inheritance:"]
    return [*lines, "", *_members(value)]


def _members(cls: type) -> Iterator[str]:
    """The methods written here, and the properties that the class's docstring does not list."""
    listed = {line.split(" : ")[0] for line in inspect.cleandoc(cls.__doc__ or "").splitlines()}
    for name, member in inspect.getmembers(cls):
        function = member.fget if isinstance(member, property) else member
        is_ours = inspect.isfunction(function) and function.__module__.startswith("minsubset.")
        if is_ours and name[0] != "_" and name not in listed:
            yield f"   .. auto{'method' if function is member else 'property'}:: {name}"
