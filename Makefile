# Each target sets up what it needs in .venv. Only Python 3.11+, make and a C++20 compiler are used.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f -not -name '*.pyc')
# What `make test` installs: the checkout, or a wheel built from it.
PACKAGE ?= .
NATIVE ?= build/native

.PHONY: demo test test-windows test-arm docs bench bench-native native cross reproduce lint clean

demo: $(VENV)/installed
	$(BIN)/mtrsvd demo --plot demo.png

test: $(VENV)/extra-test
	$(BIN)/python -m pytest $(ARGS)

# Other platforms' own Pythons, under Wine and QEMU. Emulated ARM is too slow for all the tests.
FOREIGN ?= build
foreign = PATH="$(BIN):$$PATH" .ci/foreign $(1) $(FOREIGN)/$(1)
test-windows: $(VENV)/group-foreign
	$(call foreign,windows) -m mtrsvd_fast demo --plot $(FOREIGN)/windows/demo.png
	$(call foreign,windows) -m pytest -n 2 --dist worksteal $(ARGS)

test-arm: $(VENV)/group-foreign
	$(call foreign,arm) -m pytest -n 2 --dist worksteal $(or $(ARGS),@.ci/arm-tests.txt)

SITE ?= build/site
docs: $(VENV)/group-docs $(VENV)/installed
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs $(SITE)

bench: $(VENV)/extra-bench
	$(BIN)/python benchmarks/compare.py $(ARGS)

reproduce: $(VENV)/installed
	$(BIN)/python benchmarks/reproduce.py $(ARGS)

bench-native: TARGETS = --target mtrsvd_bench
bench-native: native
	@$(NATIVE)/mtrsvd_bench $(ARGS)

# The C++ programs. Python only fetches the tools and libraries; it is not in the process.
native: $(VENV)/group-native
	@PATH="$(BIN):$$PATH" cmake -S . -B $(NATIVE) -G Ninja -DMTRSVD_PROGRAMS=ON $(CMAKE_ARGS) \
		-DCMAKE_PREFIX_PATH="$$($(BIN)/python -c 'import site; print(*site.getsitepackages(), sep=";")')" >&2
	@$(BIN)/cmake --build $(NATIVE) $(TARGETS) >&2

# Compiles the C++ sources, with this Python's headers, for macOS with Zig's Clang. Each
# directory is one file, as in the build. Nothing is linked or run.
CROSS ?= build/cross
CPP := $(shell find cpp -name '*.[ch]pp')
UNITS := src bindings $(patsubst cpp/%/,%,$(filter-out %/kernels/,$(wildcard cpp/src/*/))) src/kernels/portable
ZIG = $(BIN)/python -m ziglang c++ -c -O0 -fno-sanitize=all -std=c++20 -g0 -Wall -Wextra -Wshadow -Werror \
	-Wno-nullability-completeness -Wno-unused-command-line-argument \
	-I. -Icpp/include -Icpp/src -DMTRSVD_LAPACK_PREFIX= -DEIGEN_MAX_ALIGN_BYTES=64 -isystem $(CROSS)/python \
	$(addprefix -isystem ,$(wildcard $(addprefix $(VENV)/lib/*/site-packages/,cmeel.prefix/include/eigen3 pybind11/include)))
cross: $(UNITS:%=$(CROSS)/macos/%.o)
$(CROSS)/python/pyconfig.h: .ci/pyconfig.h $(VENV)/group-cross
	@mkdir -p $(@D) && cp -RL "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')/." $(@D)
	@cp $< $@
UNIT = mkdir -p $(@D) && printf '\#include "%s"\n' $(wildcard cpp/$*/*.cpp cpp/$*.cpp) >$(@:.o=.cpp) && $(ZIG) $(@:.o=.cpp) -o $@
$(CROSS)/macos/%.o: $(CPP) $(CROSS)/python/pyconfig.h
	@$(UNIT) -target aarch64-macos.11.0

lint: $(VENV)/group-lint $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	find cpp benchmarks examples -name '*.[ch]pp' | xargs $(BIN)/clang-format --dry-run --Werror
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

clean:
	rm -rf $(VENV) build dist results demo.png

$(VENV)/created:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or newer is needed: set PYTHON=" if sys.version_info < (3, 11) else 0)'
	@$(PYTHON) -m venv $(VENV)
	@$(PIP) install 'pip>=25.1' >&2
	@touch $@

$(VENV)/installed: $(VENV)/created $(SOURCES)
	@echo "Installing into $(VENV). Compiling the C++ core takes a few minutes." >&2
	$(PIP) install '$(PACKAGE)[plot]'
	@touch $@

# The package is installed by now, so pip adds only the extra's requirements.
$(VENV)/extra-%: $(VENV)/installed
	$(PIP) install 'mtrsvd-fast[$*]'
	@touch $@

$(VENV)/group-%: $(VENV)/created pyproject.toml
	@$(PIP) install --group $* >&2
	@touch $@
