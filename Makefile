PYTHON ?= python3
BIN := .venv/bin

# Every command once, and the readers, which lean most on other libraries.
QUICK := tests/test_released.py tests/test_results.py tests/test_stored.py \
	tests/lmoments tests/records tests/rasters tests/screening

IN_QGIS := $(addprefix lmap/plugins/,in_qgis engine.py launch.py pythons.py runner.py words.py)

.PHONY: demo plugin test test-lowest test-newest test-windows test-qgis-latest lint keywords pins
.PHONY: docs examples pictures benchmarks

demo: .venv/installed
	$(BIN)/lmap demo --out demo-atlas --overwrite

# The zips for QGIS and ArcGIS Pro, in dist/. With OFFLINE=windows-3.12 they hold every wheel.
plugin: .venv/installed
	$(BIN)/python -m lmap.plugins.portable $(if $(OFFLINE),--offline $(OFFLINE))

# Many tests start lmap in a process of its own, which must not compile it again each time.
test: .venv/installed
	$(BIN)/python -m compileall -q lmap
	$(BIN)/python -m pytest -q -n auto

# Wheels only, as lmap must install without a compiler.
test-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --only-binary :all: \
		--resolution lowest-direct --requirements pyproject.toml --extra distributed --extra zarr
	$(BIN)/uv pip install --quiet --python .venv-lowest pytest pytest-xdist
	.venv-lowest/bin/python -m pytest -q -n auto $(QUICK)

test-newest: $(BIN)/uv
	$(BIN)/uv venv --clear --python "$$(.ci/newest-python)" .venv-newest
	$(BIN)/uv pip install --quiet --python .venv-newest --only-binary :all: \
		--requirements pyproject.toml --extra distributed --extra zarr pytest pytest-xdist
	.venv-newest/bin/python -m pytest -q -n auto $(QUICK)

# Both unpack parts of a later Debian in .venv-trees, and leave this machine's packages alone.
test-windows: .venv/installed
	.ci/windows

test-qgis-latest:
	.ci/qgis-latest

$(BIN)/uv: | .venv/installed
	$(BIN)/python -m pip install --quiet uv

# After a change to the options in lmap/settings.
keywords: .venv/installed
	$(BIN)/python -m lmap.settings.typed

# After a change to the dependencies, and before a release.
pins: .venv/installed
	$(BIN)/python -m pip install --quiet --upgrade pip
	$(BIN)/python -m lmap.plugins.pins

# Bandit is the scan that the QGIS plugin repository runs on the files of the plugin.
lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/bandit --quiet --recursive $(IN_QGIS)

# The manual, as a site that works from disk: site/index.html.
docs: .venv/installed
	$(BIN)/python -m mkdocs build

# Both run the manual's examples, and the second keeps the pictures that they draw.
examples pictures: .venv/installed
	LMAP_EXAMPLES=$@ $(BIN)/python -m pytest -q tests/manual

benchmarks: .venv/installed .venv-peers/installed
	$(BIN)/python benchmarks

# The peers stay out of lmap's own environment: lmoments3 is GPL.
.venv-peers/installed:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet lmoments3 climate_indices xclim netCDF4
	touch $@

.venv/installed: pyproject.toml tested-versions.txt
	@$(PYTHON) -c "import sys; sys.exit('lmap needs Python 3.11 or later: make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint tested-versions.txt --editable ".[dev]"
	touch $@
