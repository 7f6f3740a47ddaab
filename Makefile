PYTHON ?= python3
BIN := .venv/bin
CORE := setup.py $(wildcard mopf/_core/*.pyx mopf/_core/*.pxd mopf/_core/*.h)

.PHONY: demo test test-checked lint docs benchmark clean

demo: .venv/built
	$(BIN)/python examples/demo.py

test: .venv/built .venv/with-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4

# The core's tests and the property tests again, beside a copy of the package that checks every
# array index. Code without the GIL cannot raise, so a bad index shows as an unraisable exception.
test-checked: .venv/built .venv/with-test
	rm -rf build/checked
	MOPF_CHECKED=1 $(BIN)/python setup.py -q build --build-base build/checked --build-lib build/checked/lib
	cp -R tests benchmarks pyproject.toml build/checked/lib
	cd build/checked/lib && "$(CURDIR)/$(BIN)/python" -m pytest \
		-W error::pytest.PytestUnraisableExceptionWarning tests/core tests/test_properties.py

lint: .venv/with-lint docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint mopf/_core/*.pyx mopf/_core/*.pxd

docs: .venv/with-docs
	$(BIN)/mkdocs build --strict

benchmark: .venv/built .venv/with-benchmark
	$(BIN)/asv machine --yes
	$(BIN)/asv run --python=same --show-stderr $(ASV)

clean:
	rm -rf .venv .asv build dist *.egg-info mopf/_core/*.so mopf/_core/avx*/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q "setuptools>=77" "Cython>=3.1"
	@echo "Compiling the core, which takes a few minutes the first time"
	$(BIN)/python -m pip install -q --no-build-isolation -e .
	touch $@ .venv/built

.venv/built: $(CORE) | .venv/installed
	test $@ -nt $(firstword $(shell ls -t $(CORE))) || $(BIN)/python setup.py -q build_ext --inplace
	touch $@

# An extra's packages, without building the core once more.
.venv/with-%: pyproject.toml | .venv/installed
	$(BIN)/python -m pip install -q "mopf[$*]"
	touch $@
