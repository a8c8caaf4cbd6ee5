PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test test-slow test-all lint benchmark

demo: $(VENV)/.product
	$(BIN)/enpv optimize examples/neuropathic-pain.yaml

test: $(VENV)/.tools
	$(BIN)/python -m pytest -q

test-all: test test-slow

test-slow: $(VENV)/.tools
	$(BIN)/python -m pytest -q -m slow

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
	$(BIN)/python benchmarks/cluster.py

$(VENV)/.product: pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'enpv needs Python 3.11 or later: try make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	@touch $@
