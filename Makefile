# Each target sets up what it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint site stub pictures bench accuracy clean

demo: $(VENV)/has-core
	$(BIN)/terrain demo

test: $(VENV)/has-dev
	$(BIN)/pytest -n auto --dist loadfile

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

site: $(VENV)/has-dev
	$(BIN)/mkdocs build --strict

stub: $(VENV)/has-dev
	$(BIN)/python -m manual.stub

pictures: $(VENV)/has-dev
	$(BIN)/python -m manual.pictures
	$(BIN)/python -m manual.repair_pictures
	$(BIN)/python -m manual.notebooks

bench: $(VENV)/has-bench $(VENV)/has-dev
	$(BIN)/python -m benchmarks.speed --chart docs/images/speed.png
	$(BIN)/python -m benchmarks.against_release
	$(BIN)/python -m benchmarks.start_up
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.panning

accuracy: $(VENV)/has-core
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.point_accuracy

clean:
	rm -rf $(VENV) build dist terrain-demo

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	touch $@
