PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
NOTEBOOKS ?= $(wildcard notebooks/*.ipynb)

# Modules are compiled as they are first imported, so Python must be free to keep them.
unexport PYTHONDONTWRITEBYTECODE

BOOK := .venv/.book
JOB_NAMES := import yaml; print(*(job.get("name", job["notebook"]) for job in yaml.safe_load(open("reports/jobs.yml"))["jobs"]))

.PHONY: reports test lint pytest nbval lab book bench notebooks scoreboard record

reports: $(READY)  ## run every job in reports/jobs.yml, two at a time
	$(BIN)/python -c '$(JOB_NAMES)' | xargs -n 1 -P 2 $(BIN)/gridclear report --jobs reports/jobs.yml --out reports

book: $(BOOK)  ## build reports/book/index.html from the committed notebooks and docs
	$(BIN)/python docs/book/build.py reports/book

test: $(BOOK)  ## ruff, mypy and then nbval beside pytest, which ends last and shares its work evenly
	$(MAKE) -j 2 pytest lint nbval

lint: $(BOOK)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: $(BOOK)
	$(BIN)/pytest -q -rsfE -n 2 --dist worksteal tests

nbval: $(BOOK)
	$(BIN)/pytest -q -n 2 --dist loadscope --nbval --nbval-current-env $(NOTEBOOKS)

lab: $(READY)  ## open a working copy of the notebooks, in gridclear-lab, in JupyterLab
	$(BIN)/gridclear lab

bench: $(READY)  ## run the benchmark notebooks in place, on an idle machine
	$(BIN)/pip install -q -c constraints.txt -e ".[bench]"
	$(BIN)/gridclear download ucjl_scuc
	$(MAKE) notebooks NOTEBOOKS="$(wildcard notebooks/benchmarks/*.ipynb)"

notebooks: $(READY)  ## refresh the committed outputs
	$(BIN)/jupyter nbconvert --execute --inplace --log-level=WARN \
		--ExecutePreprocessor.record_timing=False $(NOTEBOOKS)

scoreboard: $(READY)  ## run the bundled job file JOBS, and put its claims in reports/scoreboard.md
	$(BIN)/gridclear report --jobs $(JOBS) --out reports
	$(BIN)/python -m gridclear.reports.runner.recording $(JOBS)

record: $(READY)  ## the same, and keep its compact results in reports/records
	git diff --quiet HEAD -- lib notebooks data "reports/*.yml" || { echo "Commit first."; exit 1; }
	commit=$$(git rev-parse --short HEAD) && $(BIN)/gridclear report --jobs $(JOBS) --out reports && \
		$(BIN)/python -m gridclear.reports.runner.recording $(JOBS) $$commit

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -c constraints.txt -e ".[test]"
	touch $@

$(BOOK): $(READY)
	$(BIN)/pip install -q --no-compile -c constraints.txt -e ".[book]"
	touch $@
