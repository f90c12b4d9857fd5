# Every target sets up what it needs in .venv. It takes Rust and Python 3.10+.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(BIN)/python
export MPLBACKEND := Agg
# Without bytecode, each process that a test starts would compile SciPy and pandas anew.
unexport CONDA_PREFIX PYTHONDONTWRITEBYTECODE

ARCHS ?= x86_64 aarch64
OLDEST_PYTHON ?= python3.10
NEWEST_PYTHON ?= python3.14
ARM := aarch64-unknown-linux-gnu
ARM_TESTS ?= neighbors:: space:: geometry:: cone::wide util:: --skip other_minkowski
OTHER_SYSTEMS := x86_64-pc-windows-msvc aarch64-apple-darwin

.PHONY: demo test test-rust test-python test-package test-wheels test-arm check-platforms \
  stress stress-prototypes lint bench docs notebooks wheels lock build

demo: build
	$(BIN)/python examples/digits.py

test: test-python test-rust

# The examples in the docs need no second optimised build.
test-rust:
	cargo test --locked --lib --tests
	cargo run --locked --profile test --example classify
	cargo test --locked --doc --profile dev

# Threads that spin would take the cores from the other test processes.
test-python: .venv/dev build
	OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive $(BIN)/pytest -n auto --maxprocesses 4

test-package: .venv/dev build
	.ci/package

# For one processor alone: make wheels ARCHS=x86_64
wheels: .venv/wheels
	.ci/wheels $(ARCHS)

# Tests the x86_64 wheel of `make wheels`. The last run needs qemu-user.
test-wheels: export PATH := $(BIN):$(PATH)
test-wheels: .venv/wheels
	.ci/test-wheel dist/*_x86_64.whl oldest $(OLDEST_PYTHON)
	.ci/test-wheel dist/*_x86_64.whl extras $(OLDEST_PYTHON)
	.ci/test-wheel dist/*_x86_64.whl newest $(NEWEST_PYTHON)
	.ci/test-wheel dist/*_x86_64.whl no-avx $(OLDEST_PYTHON)

# The Rust tests of the code that depends on the processor, on an emulated 64-bit ARM.
test-arm: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER := aarch64-linux-gnu-gcc
test-arm: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER := qemu-aarch64 -L /usr/aarch64-linux-gnu
test-arm: export CARGO_PROFILE_RELEASE_LTO := false
test-arm:
	@command -v qemu-aarch64 && command -v aarch64-linux-gnu-gcc || \
	  { echo "Install Debian's qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross."; exit 1; }
	.ci/cross $(ARM) -- cargo test --locked --release --lib --target $(ARM) -- $(ARM_TESTS)

# Type-checks the crate and its binding for Windows and macOS. It links and runs nothing.
check-platforms: .venv/base
	.ci/cross $(OTHER_SYSTEMS) -- cargo check --locked --features python $(OTHER_SYSTEMS:%=--target %)

# The guarantee on random hostile inputs, for as long as asked: make stress SECONDS=3600 SEED=0
stress: .venv/dev build
	$(BIN)/python tests/stress.py --seconds $(or $(SECONDS),60) --first $(or $(SEED),0)

# The same for the accuracy of prototypes, in memory, in streams and on Dask.
stress-prototypes: .venv/dev build
	$(BIN)/python tests/stress.py --prototypes --seconds $(or $(SECONDS),60) --first $(or $(SEED),0)

lint: .venv/dev
	cargo fmt --check
	rustfmt --check --edition 2024 benchmarks/*.rs
	cargo clippy --locked --all-targets --features python -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps --features python
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy

# For some parts alone: make bench PARTS="speed sizes"
bench: .venv/bench build
	$(BIN)/python benchmarks/run.py $(PARTS)

docs: .venv/docs build
	$(BIN)/python docs/sphinx/build.py

# Stores fresh outputs in the notebooks, and redraws the pictures of the docs.
notebooks: .venv/dev build
	env -u MPLBACKEND PATH="$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb
	$(BIN)/python examples/picture.py docs/subset.png
	$(BIN)/python examples/accuracy.py docs/accuracy.png

# Pins requirements/*.in into requirements/*.txt.
lock: .venv/base
	$(BIN)/pip install -q uv
	for group in dev bench docs wheels; do \
	  $(BIN)/uv pip compile -q --universal --python-version 3.10 --no-header --no-annotate \
	    pyproject.toml requirements/$$group.in -o requirements/$$group.txt; \
	done

build: .venv/base
	$(BIN)/maturin develop --release

.venv/base: requirements/dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -c requirements/dev.txt maturin numpy scikit-learn
	touch $@

# Two runs of pip must not write to one environment at once, as they would under `make -j`.
.venv/docs: | $(if $(filter test test-python test-package lint,$(MAKECMDGOALS)),.venv/dev)

.venv/dev .venv/bench .venv/docs .venv/wheels: .venv/%: requirements/%.txt .venv/base
	$(BIN)/pip install -q --no-compile -r $<
	touch $@
