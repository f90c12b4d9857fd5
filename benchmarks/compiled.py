"""A model through its compiled C: its answers, its bytes, its speed, and its size on a Cortex-M0.

It needs a C compiler (`CC`, or `cc`) with binutils' `size`, and for the Cortex-M0 the Debian
packages gcc-arm-none-eabi and libnewlib-arm-none-eabi.
"""

import ctypes
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

CC = os.environ.get("CC", "cc")
ARM = "arm-none-eabi-"

_BATCH = """
#include "model.h"
void predict_all(const float *rows, long count, long width, int *answers) {
    for (long at = 0; at < count; at++) answers[at] = model_predict(rows + at * width);
}
"""
_ONE_ROW = '#include "model.h"\nint predict(const float *row) { return model_predict(row); }\n'


class Footprint(NamedTuple):
    """Bytes on a Cortex-M0."""

    #: Tables, code, and the compiler's routines for floats.
    flash: int
    #: Variables, and the stack frames of all of the header's functions. The row is the caller's.
    ram: int


class Compiled:
    """A header with ``int model_predict(const float *row)``, compiled with ``-O2``."""

    def __init__(self, header: str, classes: Any, flags: Sequence[str] = ()) -> None:
        self._classes, self._flags = np.asarray(classes), list(flags)
        self._temporary = tempfile.TemporaryDirectory()
        self._folder = Path(self._temporary.name)
        for name, text in {"model.h": header, "batch.c": _BATCH, "row.c": _ONE_ROW}.items():
            (self._folder / name).write_text(text)
        self._run(CC, "-O2", *flags, "-shared", "-fPIC", "batch.c", "-o", "batch.so")
        self._predict_all = ctypes.CDLL(str(self._folder / "batch.so")).predict_all
        self._predict_all.argtypes = [
            ctypes.c_void_p,
            ctypes.c_long,
            ctypes.c_long,
            ctypes.c_void_p,
        ]

    @classmethod
    def of(cls, model: Any) -> "Compiled":
        return cls(model.to_c(), model.classes_)

    def positions(self, X: Any) -> NDArray[np.intc]:
        """The answer for each row: a position in the classes, or -1."""
        rows = _floats(X)
        answers = np.empty(len(rows), np.intc)
        self._predict_all(rows.ctypes.data, *rows.shape, answers.ctypes.data)
        return answers

    def predict(self, X: Any) -> NDArray[Any]:
        """The label of each row, or None where the answer is -1."""
        positions = self.positions(X)
        labels = self._classes[positions]
        return np.where(positions < 0, None, labels) if (positions < 0).any() else labels

    def score(self, X: Any, y: Any) -> float:
        return float(np.mean(self.predict(X) == np.asarray(y)))

    def seconds_per_row(self, X: Any, repeats: int = 5) -> float:
        """The mean CPU time of one call, in the best of some passes over X."""
        rows, times = _floats(X), []
        for _ in range(repeats):
            start = time.thread_time()
            self.positions(rows)
            times.append(time.thread_time() - start)
        return min(times) / len(rows)

    def data_bytes(self) -> int:
        """The constants and variables of the object file, with their alignment."""
        self._run(CC, "-Os", *self._flags, "-c", "row.c", "-o", "row.o")
        lines = map(str.split, self._run("size", "-A", "row.o").splitlines())
        data = (".rodata", ".data", ".bss")
        return sum(int(line[1]) for line in lines if line and line[0].startswith(data))

    def cortex_m0(self) -> Footprint | None:
        """Of a program that only predicts, at ``-Os``. None without the compiler."""
        if not shutil.which(ARM + "gcc"):
            return None
        gcc = ARM + "gcc", "-mcpu=cortex-m0", "-mthumb", "-Os", *self._flags
        self._run(*gcc, "-fstack-usage", "-c", "row.c", "-o", "arm.o")
        link = "--specs=nano.specs", "-nostartfiles", "-Wl,--gc-sections,--entry=predict"
        self._run(*gcc, *link, "arm.o", "-o", "arm.elf")
        text, data, bss = map(int, self._run(ARM + "size", "arm.elf").splitlines()[1].split()[:3])
        frames = (self._folder / "arm.su").read_text().splitlines()
        return Footprint(text + data, data + bss + sum(int(line.split("\t")[1]) for line in frames))

    def _run(self, *command: str) -> str:
        return subprocess.check_output(command, cwd=self._folder, text=True)


def _floats(X: Any) -> NDArray[np.float32]:
    return np.ascontiguousarray(X.toarray() if sparse.issparse(X) else X, np.float32)
