CI_TARGETS += test-observe

.PHONY: test-observe picture
test-observe: ## Open the pages in Chromium, and test the alerts with promtool; SCREENSHOTS=DIR keeps pictures
	@hack/tools.sh $(filter helm:%,$(TEST_TOOLS))
	SCREENSHOTS=$(abspath $(SCREENSHOTS)) go test -tags observe -count 1 -timeout 10m ./test/observe

picture: ## Redraw the README's picture from examples/garage.yaml
	go run ./cmd/gamenet solve -f examples/garage.yaml --report docs/images/plan.svg >/dev/null
