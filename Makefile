PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
READY := .venv/.ready
PACKAGES := --quiet --constraint constraints.txt --editable '.[dev,s3]'

.PHONY: run test test-browser test-production test-services coverage interop release-fixture bench lint constraints soak wheels test-lowest

run: $(READY)
	@exec $(BIN)/python scripts/demo.py $(PORT)

test: $(READY)
	$(BIN)/pytest -n 2 -m 'not production and not in_a_browser' $(ARGS)

# Gadgets and blueprints in the host, and the pages. Needs Chromium and Firefox.
test-browser: $(READY)
	$(BIN)/pytest -n 2 -m in_a_browser $(ARGS)

# The tests that need a real `serve`: the cache, races, faults, backups, upgrades and deployment.
test-production: $(READY)
	$(BIN)/pytest -n 4 -m production $(ARGS)

# All of those, on a PostgreSQL and a Redis that they start themselves.
test-services: $(READY)
	GGUI_TEST_BACKEND=services $(BIN)/pytest -n 4 $(ARGS)

coverage: $(READY)
	$(BIN)/coverage erase
	$(BIN)/coverage run -m pytest -n 4 $(ARGS)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

# The embedded tests, with each direct dependency at the lowest version that pyproject.toml allows.
test-lowest: $(READY)
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --extra s3 --no-deps --no-header \
		--no-annotate pyproject.toml | sed 's/\[.*\]//' > .venv/lowest.txt
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .scratch/lowest
	$(BIN)/uv pip install --quiet --compile-bytecode --python .scratch/lowest/bin/python \
		--constraint .venv/lowest.txt --editable '.[dev,s3]'
	.scratch/lowest/bin/pytest -n 3 $(ARGS)

wheels: $(READY)
	$(BIN)/python scripts/check_wheels.py
	$(BIN)/python scripts/check_client.py

# Needs the programs of PostgreSQL and Redis.
soak: $(READY)
	$(BIN)/python -u -m tests.soak $(ARGS)

# Each agent's real client, gadgets made of real packages, and earlier releases,
# on a network that has only loopback. Needs npm.
interop: $(READY)
	npm install --silent --no-audit --no-fund --prefix .scratch/clients \
		@anthropic-ai/claude-code@2.1.353 @a5c-ai/babysitter-sdk@0.0.187
	npm install --silent --no-audit --no-fund --prefix .scratch/agents node@22 @openai/codex@0.177.3 \
		@qwen-code/qwen-code@0.24.4 droid@0.215.0 skills@1.7.4 @google/gemini-cli@0.72.0 \
		@github/copilot@1.0.102 oidc-provider@9.16.1
	test -x .scratch/apm/bin/apm || { $(BIN)/python -m venv .scratch/apm \
		&& .scratch/apm/bin/pip install --quiet apm-cli==0.35.0; }
	npm install --silent --no-audit --no-fund --ignore-scripts --prefix .scratch/gadgets \
		$$($(BIN)/python -m tests.support.cases)
	$(BIN)/python -m tests.promises.releases
	$(BIN)/python scripts/check_client.py
	unshare --map-root-user --net sh -c 'ip link set lo up && $(BIN)/pytest -n 3 tests/interop $(ARGS)'

# After a release: make release-fixture COMMIT=f6bb827
release-fixture: $(READY)
	$(BIN)/python -m tests.promises.releases $(or $(COMMIT),$(error name it with COMMIT=))

# Needs npm, wrk, nginx, fcgiwrap, and the programs of PostgreSQL and Redis.
bench: $(READY)
	npm install --silent --no-audit --no-fund --prefix .scratch/verdaccio verdaccio@6.8
	npm install --silent --no-audit --no-fund --ignore-scripts --prefix .scratch/gadgets \
		$$($(BIN)/python -m tests.support.cases)
	$(BIN)/python -u -m benchmarks $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Pins the newest versions that pyproject.toml allows.
constraints: $(READY)
	$(BIN)/uv pip compile --quiet --upgrade --universal --all-extras --python-version 3.11 \
		--no-header --no-annotate pyproject.toml --output-file constraints.txt

$(READY): pyproject.toml constraints.txt $(wildcard conformance/javascript/src/* conformance/javascript/src/*/* conformance/javascript/*.json)
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed; name one with PYTHON=" if sys.version_info < (3, 11) else 0)'
	@echo "Installing into .venv; the first time takes a minute or so."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check uv
	@$(BIN)/uv pip install --python $(BIN)/python --compile-bytecode $(PACKAGES) \
		|| $(BIN)/pip install $(PACKAGES)  # slower, but it knows of a mirror in pip.conf
	@touch $@
