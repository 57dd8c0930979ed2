# By default the chart's appVersion, so that the chart finds the images.
VERSION ?= $(shell awk '/^appVersion:/ {print $$2}' charts/gamenet/Chart.yaml)
REGISTRY ?= localhost
ARCHES ?= amd64,arm64,armv7

.PHONY: images
images: ## Build the images into dist/; with PUSH=1 REGISTRY=HOST/PATH, push them too
	go run ./hack/images -registry $(REGISTRY) -tag $(VERSION) -arch $(ARCHES) \
		-ldflags '-s -w -X gamenet.dev/gamenet/internal/base/version.release=$(VERSION)' $(if $(filter-out 0,$(PUSH)),-push) $(IMAGES)

.PHONY: dist
dist: ## Write archives for Linux and macOS, the packaged chart and checksums into dist/
	@hack/tools.sh $(filter helm:%,$(TEST_TOOLS))
	hack/dist.sh $(VERSION) $(PLATFORMS)

CI_TARGETS += e2e e2e-failover

.PHONY: e2e
e2e: ## Install the chart on two real nodes, and put it through its faults (needs root)
	hack/e2e.sh $(E2E_FLAGS)

.PHONY: e2e-failover
e2e-failover: ## Upgrade, drain, freeze and rebuild three real nodes under charging cars (needs root)
	hack/e2e.sh --failover $(E2E_FLAGS)

.PHONY: bench-cluster
bench-cluster: ## Time MANIFEST=FILE from kubectl apply to Converged on two real nodes, and weigh its pods (needs root)
	MANIFEST=$(abspath $(MANIFEST)) hack/e2e.sh -test.run '^$$' -test.bench Apply -test.benchtime 1x

CI_TARGETS += test-size

.PHONY: test-size
test-size: export GAMENET_REQUIRE_TOOLS := 1
test-size: tools ## Hold the largest network that `gamenet render` takes against a real API server
	go test -tags apiserver -count 1 -v -run TheBound ./internal/kube/render
