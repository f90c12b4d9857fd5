"""Each public function, class and method describes all of its parameters itself."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import minsubset as ms
from minsubset._docstrings import parameters_of, shares_parameters


def public():
    for module in (ms, ms.dask, ms.plot):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            # Users construct estimators, but only receive results.
            if inspect.isfunction(value) or hasattr(value, "fit"):
                yield pytest.param(value, id=path)
            if inspect.isclass(value):
                for method, function in inspect.getmembers(value, inspect.isfunction):
                    if method[0] != "_" and function.__module__.startswith("minsubset"):
                        yield pytest.param(function, id=f"{path}.{method}")


@pytest.mark.parametrize("documented", list(public()))
def test_each_parameter_has_a_type_a_description_and_its_true_default(documented):
    entries, signature = parameters_of(documented), inspect.signature(documented).parameters
    assert {name.lstrip("*") for name in entries} == set(signature) - {"self"}
    for name, entry in entries.items():
        assert entry.type and entry.text.strip(), name
        assert not entry.text.strip().startswith("As for `"), name
        if default := re.search(r"default[= ](.*)", entry.type):
            assert ast.literal_eval(default[1]) == signature[name].default, name


def test_shared_descriptions_are_copied_in_the_order_of_the_signature():
    def source(a, b):
        """Summary.

        Parameters
        ----------
        a : int
            One line,
            and another.
        b : str
            Text.
        """

    @shares_parameters(source)
    def target(b, c, a):
        """Summary.

        Parameters
        ----------
        a
            As for `source`.
        b : bytes
            As for `source`. And more.
        c : float
            Its own.

        Returns
        -------
        None
        """

    assert target.__doc__ == (
        "Summary.\n\nParameters\n----------\nb : bytes\n    Text.\n    And more.\n"
        "c : float\n    Its own.\na : int\n    One line,\n    and another.\n\n"
        "Returns\n-------\nNone"
    )


def test_the_package_works_without_docstrings():
    code = "import minsubset as ms; assert ms.is_consistent([0, 1], [0, 1], [0, 1])"
    subprocess.run([sys.executable, "-OO", "-B", "-c", code], check=True)


def test_the_changelog_and_the_citation_have_this_version():
    root = Path(__file__).parents[1]
    assert f"\n## {ms.__version__}\n" in (root / "CHANGELOG.md").read_text(encoding="utf-8")
    assert f"\nversion: {ms.__version__}\n" in (root / "CITATION.cff").read_text(encoding="utf-8")
