PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard pyising/*.pyx pyising/*.pxd pyising/*.h pyising/simd/*)

.PHONY: demo test lint build clean

demo: build
	$(BIN)/python -m pyising --plot network.png

test: lint
	$(BIN)/python -m pytest -q

lint: build $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint pyising benchmarks
	$(BIN)/mypy

build: $(VENV)/.built

clean:
	rm -rf build dist docs/_build docs/generated pyising/*.so *.egg-info $(VENV)/.built

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q "setuptools>=77" wheel "Cython>=3.0.11"
	$(BIN)/pip install -q --no-build-isolation -e .
	touch $@ $(VENV)/.built

$(VENV)/.built: setup.py $(KERNELS) | $(VENV)/.installed
	$(BIN)/python setup.py -q build_ext --inplace
	touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.installed
	$(BIN)/pip install -q --no-build-isolation -e ".[files,dask,test,docs]"
	touch $@
