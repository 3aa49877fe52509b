PYTHON ?= python3
FILES ?= $(wildcard examples/*.csv)
UV := .uv/bin/uv
BIN := .venv/bin
# Every process that the tests start would otherwise compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lowest install lint format bench docs site

run: install
	$(BIN)/kcrv submit --embedded $(FILES)

# Three, since tests of the service mostly wait; and in their own order, which has the slow first.
test: install
	$(BIN)/pytest -n 3 --dist loadscope --no-loadscope-reorder $(TESTS)

# The main job and the tests, with the lowest version that we declare of each dependency.
lowest: | $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) .venv-lowest
	$(UV) pip install --quiet --python .venv-lowest --resolution lowest-direct -e .
	.venv-lowest/bin/kcrv submit --embedded $(FILES) >/dev/null
	$(UV) pip install --quiet --python .venv-lowest --group dev
	.venv-lowest/bin/pytest -n 3 --dist loadscope --no-loadscope-reorder $(TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

format: install
	$(BIN)/ruff check --fix-only -q .
	$(BIN)/ruff format -q .

# Generates the references, and brings the examples' output up to date.
docs: install
	$(BIN)/python -m docbuild

site: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: install
	$(BIN)/python -m benchmarks.$(NAME) $(PARTS)

install: .venv/installed

.venv/installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --quiet --frozen --compile-bytecode --python $(PYTHON)
	touch $@

# The second way is for a Python that came without ensurepip, as Debian's may.
$(UV):
	$(PYTHON) -m venv .uv && .uv/bin/pip install --quiet uv==0.13.15 \
		|| { rm -rf .uv && $(PYTHON) -m pip install --quiet --target .uv uv==0.13.15; }
