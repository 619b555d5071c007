# Checks of the Python package. The top Makefile includes this.
PYTHON ?= python3
# Go's tools do not look into a folder whose name starts with a dot.
VENV := $(CURDIR)/.cache/python
WITH_AIRLOOP := PATH="$(CURDIR)/bin:$$PATH"
.PHONY: install-python lint-python test-python bench-python

$(VENV)/ready: python/requirements-dev.txt
	scripts/need $(FOR_PYTHON)
	$(PYTHON) -c 'import ensurepip' || scripts/need /var/lib/dpkg/info/python3-venv.list:python3-venv
	$(PYTHON) -m venv --clear $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

# The tests import what a user gets: a wheel, and not the source.
install-python: $(VENV)/ready
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --force-reinstall ./python

lint-python: $(VENV)/ready
	$(VENV)/bin/ruff check --config python/ruff.toml .
	$(VENV)/bin/ruff format --config python/ruff.toml --diff python
	$(VENV)/bin/mypy --strict python/src

test-python: build install-python
	$(WITH_AIRLOOP) $(VENV)/bin/pytest python $(ARGS)

bench-python: build install-python
	$(WITH_AIRLOOP) $(VENV)/bin/python python/bench.py
