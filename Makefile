PYTHON ?= python3
PYTHONS ?= python3.12 python3.13
BIN := .venv/bin
FOLDERS := $(patsubst %/__init__.py,%,$(wildcard */__init__.py))
# A strict editable install links each file, so it is redone when the list of files changes.
FILES := $(shell find $(FOLDERS) -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALLED := .venv/installed-$(FILES)
# The tests take every core already. A file's tests stay together, since they share fixtures and kernels.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile

# pip compiles nothing, so Python has to keep what it compiles on import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: study test lint pictures check-wheel check-sdist check-git oldest pythons plain-numba install clean

study: install
	$(BIN)/iongauge study --out study

test: install
	$(ONE_THREAD) $(BIN)/pytest $(PARALLEL) $(TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=$$(echo build/__editable__.iongauge-*) $(BIN)/mypy -p iongauge

# The pictures of the guide, from the code on its pages.
pictures: install
	$(BIN)/python scripts/run_manual.py

# The study, from a new environment outside the checkout.
check-wheel check-sdist check-git: install
	$(ONE_THREAD) PYTHON=$(BIN)/python scripts/check_install.sh $(@:check-%=%)

# The tests, with every direct dependency at its lower bound. PYTHON has to be 3.11. The extra `cyclers` is
# left out, since it would raise numpy's.
oldest:
	$(PYTHON) -m venv --clear build/oldest
	build/oldest/bin/pip install --quiet uv
	build/oldest/bin/uv pip install --quiet --python build/oldest --resolution lowest-direct \
		--requirements pyproject.toml --extra dev --editable .
	$(ONE_THREAD) build/oldest/bin/pytest $(PARALLEL)

# The tests on each of PYTHONS, which are commands or paths. Here and in `test`, TESTS may name some of them.
pythons:
	set -e; for python in $(PYTHONS); do \
		env=build/$$($$python -c 'import sys; print(sys.implementation.cache_tag)'); \
		$$python -m venv --clear $$env; \
		$$env/bin/pip install --quiet --no-compile --editable '.[dev,cyclers]'; \
		$(ONE_THREAD) $$env/bin/pytest $(PARALLEL) $(TESTS); \
	done

# The tests without the short cuts through numba's internals, as a newer numba would run them.
plain-numba:
	IONGAUGE_PLAIN_NUMBA=1 $(MAKE) test

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py
	@echo 'Installing into .venv, which takes a minute or two.'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable '.[dev,cyclers]' --config-settings editable_mode=strict
	rm -f .venv/installed-*
	touch $@

clean:
	rm -rf .venv build *.egg-info
