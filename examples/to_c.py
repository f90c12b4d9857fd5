"""From a data set to a compiled C program, which labels rows that it reads from its input.

Usage: python examples/to_c.py [FOLDER]. With a folder, the header and the program stay there.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

import minsubset as ms


def main(folder: Path) -> None:
    X, y = load_digits(return_X_y=True)
    X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0, stratify=y)
    model = ms.PrototypeClassifier(max_bytes=2000, learn_metric="auto").fit(X_train, y_train)

    (folder / "digits.h").write_text(model.to_c("digits"))
    shutil.copy(Path(__file__).with_name("to_c.c"), folder / "main.c")
    subprocess.run(["cc", "-std=c99", "-O2", "main.c", "-o", "digits"], cwd=folder, check=True)

    rows = "\n".join(" ".join(map(str, row)) for row in X_test)
    printed = subprocess.check_output([folder.resolve() / "digits"], input=rows, text=True)
    labels = np.array(printed.split(), int)
    print(f"tables:              {model.nbytes:,} bytes")
    print(f"accuracy of the C:   {np.mean(labels == y_test):.3f}")
    print(f"agrees with predict: {np.mean(labels == model.predict(X_test)):.3f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else temporary)
        folder.mkdir(parents=True, exist_ok=True)
        main(folder)
