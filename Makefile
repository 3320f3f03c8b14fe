PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# A cut through the packages that needs no other programs.
QUICK := tests/signal/test_known_answers.py tests/metrics/test_definitions.py tests/metrics/test_docs.py \
	tests/fhir_mapping/test_layouts.py tests/fhir_mapping/test_numbers.py \
	tests/rules/test_shipped_sets.py tests/rules/test_unknowns.py tests/rules/test_versions.py \
	tests/ehr tests/readers/test_cart_files.py tests/store/test_waveforms.py \
	tests/pipeline/test_cards.py tests/pipeline/test_gaps.py tests/pipeline/test_notifications.py \
	tests/pipeline/test_ordering.py tests/web/test_callers.py \
	tests/web/test_api_description.py::test_the_committed_description_is_current

.PHONY: demo quick test lint generate

demo: .venv/.service
	$(BIN)/ecg-cds demo --out demo-output

quick: .venv/.test
	$(BIN)/python -m pytest -n auto --quiet $(QUICK)

test: .venv/.test
	$(BIN)/python -m pytest -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

generate: .venv/.service
	$(BIN)/python -m cds_service.web.description > openapi/openapi.json
	$(BIN)/python -m scripts.metrics_page
	$(BIN)/ecg-cds writeback code-systems > docs/reference/code-systems.json

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.service: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.test .venv/.dev: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[$*]"
	touch $@
