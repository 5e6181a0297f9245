PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
CYTHON := $(wildcard pyising/*.pyx pyising/*.pxd pyising/_kernels/*/*.pyx pyising/_kernels/*/*.pxd)
KERNELS := $(CYTHON) $(wildcard pyising/_kernels/*/*.h pyising/_kernels/common/simd/*)
KERNEL_TESTS := tests/kernels tests/covariance/test_estimator.py $(patsubst %,tests/binary/test_%.py, \
	tuning isingfit covariate_fits hard_data sampling row_models)
OLDEST := numpy==1.26.0 pandas==2.1.0 scipy==1.11.1 matplotlib==3.8.0 statsmodels==0.14.0 \
	formulaic==1.1.0 networkx==3.2 joblib==1.4.0 tqdm==4.66.0

# cython-lint and the notebooks look for their own commands.
export PATH := $(BIN):$(PATH)

# Every version in the development environment is fixed, so that it is the same on any day.
LOCK := requirements-dev.txt
PIP := $(BIN)/pip install -q $(addprefix -c ,$(LOCK))

.PHONY: demo test lint build docs bench dist test-checked test-oldest test-newest lock clean

demo: build
	$(BIN)/python -m pyising --plot network.png

test: lint
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: build $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON) benchmarks/*.pyx
	$(BIN)/mypy

build: $(VENV)/.installed $(VENV)/.built

docs: build $(VENV)/.tools
	$(BIN)/python -m sphinx -W --keep-going -b html docs docs/_build/html

bench: build $(VENV)/.tools .venv-adelie
	$(BIN)/python -m benchmarks.speed

dist: $(VENV)/.tools
	$(BIN)/python -m build

# Bounds checks and AddressSanitizer, in a copy, so that the ordinary build stays. Needs GCC.
test-checked: $(VENV)/.tools
	mkdir -p build/checked
	tar c --exclude='*.so' pyising tests benchmarks setup.py pyproject.toml README.md LICENSE \
		| tar x -C build/checked
	cd build/checked && PYISING_CHECKED=1 $(BIN)/python setup.py -q build_ext --inplace
	cd build/checked && ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(BIN)/python -m pytest -q --capture=sys $(KERNEL_TESTS)

# The oldest libraries that pyproject.toml allows. They need Python 3.10 or 3.11.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/pip install -q -e ".[files,dask,test]" $(OLDEST)
	.venv-oldest/bin/python -m pytest -q

# Everything in `make test`, on the newest versions and not the locked ones.
test-newest:
	rm -rf .venv-newest
	$(MAKE) test VENV=.venv-newest LOCK=

# Adds what pyproject.toml newly asks for. `make lock UPGRADE=1` moves to the newest versions.
lock: | $(BIN)/python
	$(BIN)/pip install -q uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --group tools --universal --no-annotate \
		--python-version 3.10 --custom-compile-command "make lock" $(if $(UPGRADE),-U) -o $(LOCK)

clean:
	rm -rf build dist docs/_build docs/generated docs/vignettes *.egg-info $(VENV)/.built
	find pyising -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Installing builds the kernels. After that they are rebuilt only when a source changes.
$(VENV)/.installed: pyproject.toml $(LOCK) | $(BIN)/python
	$(PIP) "setuptools>=77" "Cython>=3.3"
	$(PIP) --no-build-isolation -e .
	touch $@ $(VENV)/.built

$(VENV)/.built: setup.py $(KERNELS) | $(VENV)/.installed
	$(BIN)/python setup.py -q build_ext --inplace
	touch $@

# The libraries of all the extras. Asking pip for ".[test]" would compile everything again.
$(VENV)/.tools: $(VENV)/.installed
	$(BIN)/python -I -c "from importlib.metadata import requires; \
		print(*(line.split(';')[0] for line in requires('pyising')), sep='\n')" > $@.txt
	$(PIP) -r $@.txt build threadpoolctl
	touch $@

# adelie pins an old numpy, so it has an environment of its own.
.venv-adelie:
	$(PYTHON) -m venv $@
	$@/bin/pip install -q adelie
