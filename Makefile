PYTHON ?= python3
VENV ?= .venv
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := $(VENV)/$(SCRIPTS)
LOWEST ?= .venv-lowest

.PHONY: demo test test-slow test-lowest test-all lint benchmark
.DELETE_ON_ERROR:

demo: $(VENV)/.product
	$(BIN)/enpv optimize examples/neuropathic-pain.yaml

test: $(VENV)/.tools
	$(BIN)/python -m pytest -q

test-all: test test-slow

test-slow: $(VENV)/.tools
	$(BIN)/python -m pytest -q -m slow

# enpv is installed from a wheel here, so that its packaging is tested too.
test-lowest: $(LOWEST)/pins.txt
	$(LOWEST)/$(SCRIPTS)/python -m pip install --quiet --disable-pip-version-check --no-compile \
		-c $< ".[cluster]" httpx hypothesis pypdf pytest pytest-xdist
	$(LOWEST)/$(SCRIPTS)/python -m pytest -q -n0 --disable-warnings \
		tests/lowest_versions/check_every_dependency.py

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.tools
	$(BIN)/python benchmarks/ndlm_against_jags.py
	$(BIN)/python benchmarks/mcp_mod_against_dosefinding.py
	$(BIN)/python benchmarks/bitp_against_jags.py
	$(BIN)/python benchmarks/crm_against_quadrature.py
	$(BIN)/python benchmarks/efftox_against_jags.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/large_portfolio.py
	$(BIN)/python benchmarks/growth.py
	$(BIN)/python benchmarks/commands.py
	$(BIN)/python benchmarks/whole_commands.py
	$(BIN)/python benchmarks/cluster.py
	$(BIN)/python benchmarks/own_python.py

$(VENV)/.product: pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'enpv needs Python 3.11 or later: try make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(LOWEST)/pins.txt: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) tests/lowest_versions/pins.py > $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	@touch $@
