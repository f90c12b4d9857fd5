# Every target sets up what it needs in .venv. It takes Rust and Python 3.10+.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(BIN)/python
export MPLBACKEND := Agg
# Without bytecode, each process that a test starts would compile SciPy and pandas anew.
unexport CONDA_PREFIX PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-rust test-python test-package stress stress-prototypes lint bench notebooks lock build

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

test-package: build
	.ci/package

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

# Stores fresh outputs in the notebooks, and redraws the pictures of the docs.
notebooks: .venv/dev build
	env -u MPLBACKEND PATH="$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb
	$(BIN)/python examples/picture.py docs/subset.png
	$(BIN)/python examples/accuracy.py docs/accuracy.png

# Pins requirements/*.in into requirements/*.txt.
lock: .venv/base
	$(BIN)/pip install -q uv
	for group in dev bench; do \
	  $(BIN)/uv pip compile -q --universal --python-version 3.10 --no-header --no-annotate \
	    pyproject.toml requirements/$$group.in -o requirements/$$group.txt; \
	done

build: .venv/base
	$(BIN)/maturin develop --release

.venv/base: requirements/dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -c requirements/dev.txt maturin numpy scikit-learn
	touch $@

.venv/dev .venv/bench: .venv/%: requirements/%.txt .venv/base
	$(BIN)/pip install -q --no-compile -r $<
	touch $@
