# A thin front for CMake. Each target installs the Debian packages that it lacks.
.PHONY: build run install package build-tests build-sanitized build-threads test test-sanitized
.PHONY: test-threads test-kills soak test-cluster test-cluster-bulk test-release fuzz lint format
.PHONY: test-browser test-costs bench clean
MAKEFLAGS += --no-print-directory

# Debian's Python modules belong to this interpreter, which may not be the first on the PATH.
PYTHON = /usr/bin/python3
# There are more workers than cores, since tests often wait.
WORKERS ?= 3
PYTEST = $(PYTHON) -m pytest -q -n $(WORKERS) --dist loadgroup
# Without cached bytecode, each worker of each run spends seconds compiling the tests again.
unexport PYTHONDONTWRITEBYTECODE
# ccache is used if it is installed. With paths relative to the checkout, clones share its results.
export CCACHE_BASEDIR = $(CURDIR)
CONFIGURE = cmake -S . -G Ninja --log-level=WARNING \
    -DCMAKE_C_COMPILER_LAUNCHER="$$(command -v ccache)" $(CMAKE_FLAGS)
C_FILES = $(shell find src tests -name '*.[ch]')
PYTHON_FOLDERS = bench scripts tests
CONCURRENT_TESTS = tests/faults/test_kills.py tests/e2e/assets/test_redeeming.py \
    tests/e2e/assets/test_download_tokens.py tests/e2e/packages/test_pub_client.py \
    tests/e2e/packages/test_tiers.py tests/e2e/server/test_lifecycle.py \
    tests/e2e/links/test_broken_uploads.py tests/e2e/integrations/test_outbox.py \
    tests/e2e/transport/test_connections.py tests/e2e/transport/test_tls.py tests/faults/test_fairness.py \
    tests/e2e/assets/test_zip.py tests/e2e/uploads/test_resuming_uploads.py \
    tests/e2e/orders/test_reconciling.py tests/e2e/mirror/test_archives.py
# This one bounds the server's memory, which ThreadSanitizer multiplies.
CONCURRENT_TESTS += --deselect tests/e2e/mirror/test_archives.py::test_an_endless_archive_is_cut_short
# These reach code that runs only without the services: SQLite's search and backups, files sent
# from the disk, and counters in the process.
SINGLE_MACHINE_TESTS = tests/e2e/data tests/e2e/delivery tests/e2e/blog/test_search.py \
    tests/e2e/links/test_broken_uploads.py tests/e2e/server/test_rate_limits.py
TARGETS ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
SECONDS_EACH ?= 300
PREFIX ?= /usr/local

# $(call run_tests,BUILD_FOLDER,USUAL_TESTS)
define run_tests
	ctest --test-dir $(1) --output-on-failure --no-tests=error -j2
	TEST_BUILD=$(1) $(PYTEST) $(or $(TESTS),$(2))
endef

build:
	@scripts/install-packages build
	@$(CONFIGURE) -B build
	@cmake --build build --target postern

run: build
	build/postern serve

install: build
	packaging/write-man-page build/postern > build/postern.1
	install -D build/postern "$(DESTDIR)$(PREFIX)/bin/postern"
	install -D -m 644 build/postern.1 "$(DESTDIR)$(PREFIX)/share/man/man1/postern.1"

package: build
	@scripts/install-packages package
	@packaging/build-package build/postern build

build-tests:
	@scripts/install-packages build test
	@$(CONFIGURE) -B build -DPOSTERN_TESTS=ON
	@cmake --build build

build-sanitized: SANITIZERS = address,undefined
build-threads: SANITIZERS = thread
build-sanitized build-threads: build-%:
	@scripts/install-packages build test
	@$(CONFIGURE) -B build/$* -DPOSTERN_TESTS=ON -DPOSTERN_SANITIZE=$(SANITIZERS)
	@cmake --build build/$*

node_modules: package-lock.json
	@scripts/install-packages node
	@npm ci --silent --no-audit --no-fund
	@touch node_modules

test: WORKERS = 4
test: build-tests node_modules
	$(call run_tests,build)

test-browser: build-tests node_modules
	$(PYTEST) $(or $(TESTS),tests/browser)

test-sanitized: build-sanitized node_modules
	$(call run_tests,build/sanitized,-m 'not bulk' tests/faults $(SINGLE_MACHINE_TESTS))

test-threads: build-threads node_modules
	$(call run_tests,build/threads,-m 'not own_storage' $(CONCURRENT_TESTS))

test-costs: build-tests node_modules
	$(PYTHON) -m pytest -q $(or $(TESTS),tests/costs)

test-kills: build-tests
	KILL_ROUNDS=$(or $(ROUNDS),200) $(PYTHON) -m pytest -q tests/faults/test_kills.py

soak: build-tests
	$(PYTHON) -m pytest -q -s tests/soak

test-cluster: WORKERS = 4
test-cluster: build-sanitized node_modules
	@scripts/install-packages cluster
	TEST_STORAGE=cluster TEST_BUILD=build/sanitized \
	    $(PYTEST) -m 'not bulk' $(or $(TESTS),tests/cluster tests/e2e)

# The tests that test-cluster leaves out. A sanitizer would distort their measurements of memory.
test-cluster-bulk: build-tests node_modules
	@scripts/install-packages cluster release
	TEST_STORAGE=cluster $(PYTEST) -m 'bulk and not own_storage' \
	    $(or $(TESTS),tests/cluster tests/e2e)

test-release: build-tests node_modules
	@scripts/install-packages package release
	$(PYTEST) $(or $(TESTS),tests/release)

# libFuzzer adds to the first folder that it is given, and only reads the second.
fuzz:
	@scripts/install-packages build fuzz
	@$(CONFIGURE) -B build/fuzz -DCMAKE_C_COMPILER=clang -DPOSTERN_FUZZ=ON
	cmake --build build/fuzz --target $(addprefix fuzz_,$(TARGETS))
	@set -e; for name in $(TARGETS); do \
	    echo "Fuzzing $$name for $(SECONDS_EACH) seconds"; \
	    mkdir -p build/fuzz/corpus/$$name build/fuzz/findings; \
	    build/fuzz/tests/fuzz/fuzz_$$name -max_total_time=$(SECONDS_EACH) -timeout=10 \
	        -verbosity=0 -print_funcs=0 -print_final_stats=1 \
	        -artifact_prefix=build/fuzz/findings/$$name- \
	        build/fuzz/corpus/$$name tests/fuzz/corpus/$$name; \
	done

lint: node_modules
	@scripts/install-packages build test lint
	@$(CONFIGURE) -B build/lint -DPOSTERN_TESTS=ON
	@echo clang-format && clang-format --dry-run --Werror $(C_FILES)
	$(PYTHON) scripts/check_includes.py
	$(PYTHON) -m black --quiet --check --diff $(PYTHON_FOLDERS)
	$(PYTHON) -m flake8 $(PYTHON_FOLDERS)
	$(PYTHON) -m mypy --cache-dir build/mypy bench scripts
	shellcheck .ci/run scripts/install-packages tests/support/services/s3-server
	shellcheck $(addprefix packaging/,build-package write-man-page launcher postinst prerm postrm)
	npx eslint web/static
	npx stylelint 'web/styles/*.css'
	@$(PYTHON) scripts/run_clang_tidy.py build/lint $(filter %.c,$(C_FILES))

format: build
	@scripts/install-packages lint
	@clang-format -i $(C_FILES)
	$(PYTHON) -m black --quiet $(PYTHON_FOLDERS)
	$(PYTHON) scripts/write_references.py build/postern

bench: build-tests
	@scripts/install-packages bench
	$(PYTHON) -m bench --program build/postern --chart build/performance.svg $(ROWS)

clean:
	rm -rf build
