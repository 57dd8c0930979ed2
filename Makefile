# Each topic keeps its targets in mk/. `make help` lists them.
SHELL := bash
.SHELLFLAGS := -euo pipefail -c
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

include $(wildcard mk/*.mk)

.PHONY: help build tools test race lint fmt generate check-generated ci

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "  %-18s %s\n", $$1, $$2}' $(MAKEFILE_LIST) | sort

build: ## Build the programs into bin/
	go build -o bin/ ./cmd/...

tools: ## Fetch the programs that the tests need into .tools/, unless they are on PATH
	@hack/tools.sh $(TEST_TOOLS)

test: tools ## Run the tests
	go test ./...

race: tools ## Run the tests under the race detector
	go test -race -timeout 40m ./...

lint: ## Run golangci-lint on all code and tests
	@hack/tools.sh $(LINT_TOOLS)
	golangci-lint run ./...
	golangci-lint run --build-tags sabotage ./internal/site/safety ./internal/sim/soak

fmt: ## Format the code
	@hack/tools.sh $(LINT_TOOLS)
	golangci-lint fmt ./...

check-generated: ## Fail if `make generate` changes a file
	@hack/unchanged.sh $(MAKE) generate

ci: ## Run everything that CI runs
	go build ./...
	$(MAKE) check-generated lint test $(CI_TARGETS)
