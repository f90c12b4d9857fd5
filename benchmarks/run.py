"""Run all benchmarks, or the parts named on the command line."""

import importlib
import os
import sys

from report import IS_ONE_THREAD, cost, hardware

PARTS = [
    "speed",
    "kinds",
    "sizes",
    "options",
    "engines",
    "polynomial",
    "cones",
    "separator",
    "exact",
    "certificates",
    "prototypes",
    "floors",
    "budgets",
    "ordinary_data",
    "prototypes_large",
    "wide",
    "export",
    "in_use",
    "stream",
    "updates",
    "cluster",
    "boundary",
]

if __name__ == "__main__":
    # These would hold NumPy to old kernels, and flatter us. They count only before it loads.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    parts = sys.argv[1:] or PARTS
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"unknown parts {sorted(unknown)}; choose from {PARTS}")
    print(f"Hardware: {hardware()}")
    print("CPU seconds on one thread." if IS_ONE_THREAD else "Wall-clock seconds on all cores.")
    for part in parts:
        print(f"\n## {part}", flush=True)
        with cost():
            importlib.import_module(part).main()
