# The images' tag is the chart's appVersion, so that the chart finds them by default.
TAG ?= $(shell awk '/^appVersion:/ {print $$2}' charts/gamenet/Chart.yaml)
REGISTRY ?= localhost
ARCHES ?= amd64,arm64,armv7

.PHONY: images
images: ## Build the images into dist/; with PUSH=1 REGISTRY=HOST/PATH, push them too
	go run ./hack/images -registry $(REGISTRY) -tag $(TAG) -arch $(ARCHES) $(if $(PUSH),-push) $(IMAGES)

CI_TARGETS += e2e

.PHONY: e2e
e2e: ## Install the chart on two real nodes, and put it through its faults (needs root)
	hack/e2e.sh $(E2E_FLAGS)
