# Each topic keeps its targets in mk/. `make help` lists them.
# `make test` needs no bash.
ifneq ($(shell command -v bash 2>/dev/null),)
SHELL := bash
.SHELLFLAGS := -euo pipefail -c
endif
.DEFAULT_GOAL := help

TOOLS_BIN := $(CURDIR)/.tools/bin
export PATH := $(PATH):$(TOOLS_BIN)

# Programs that the tests run, as PROGRAM:CONDA-FORGE-PACKAGE[:DEBIAN-PACKAGE]. A file in mk/ may add more.
TEST_TOOLS := mosquitto:mosquitto:mosquitto \
	kube-apiserver:kubernetes-server \
	etcd:etcd=3.4.16:etcd-server \
	helm:kubernetes-helm=4.2.0
LINT_TOOLS := golangci-lint:golangci-lint

# Targets that `make ci` runs after the tests. A file in mk/ may add more.
CI_TARGETS :=

PACKAGES ?= ./...
# The packages whose goroutines share memory.
RACE_PACKAGES ?= ./pkg/solver ./pkg/edge ./internal/agent/... ./internal/device/... ./internal/mqtt/... ./internal/kube/operator/... ./test/feeds

include $(wildcard mk/*.mk)

.PHONY: help build tools test race lint fmt generate check-generated ci

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "  %-18s %s\n", $$1, $$2}' $(MAKEFILE_LIST) | sort

build: ## Build the programs into bin/
	go build -o bin/ ./cmd/...

tools: ## Fetch the programs that the tests need into .tools/, unless they are on PATH
	@hack/tools.sh $(TEST_TOOLS)

test: ## Run the tests of PACKAGES, and list those skipped for lack of a program
	@hack/tools.sh $(TEST_TOOLS) || true
	@go run ./hack/runtests -tools '$(TEST_TOOLS)' -- $(PACKAGES)

race: tools ## Run the tests of RACE_PACKAGES under the race detector (needs a C compiler)
	go test -race -timeout 20m $(RACE_PACKAGES)

# The linter's cache holds absolute paths. One shared with another checkout reports that checkout's files.
lint: export GOLANGCI_LINT_CACHE := $(CURDIR)/.tools/lint-cache
lint: ## Run golangci-lint on all code and tests
	@hack/tools.sh $(LINT_TOOLS)
	golangci-lint run ./...
	golangci-lint run --build-tags sabotage ./internal/site/safety ./internal/sim ./internal/sim/soak

fmt: ## Format the code
	@hack/tools.sh $(LINT_TOOLS)
	golangci-lint fmt ./...

check-generated: ## Fail if `make generate` changes a file
	@hack/unchanged.sh $(MAKE) generate

# A missing program fails these, and skips no test.
ci race test-observe interop e2e: export GAMENET_REQUIRE_TOOLS := 1

ci: ## Run everything that CI runs
	go build ./...
	$(MAKE) check-generated lint test race $(CI_TARGETS)
