CI_TARGETS += test-serve

.PHONY: test-serve bench-serve
test-serve: export GAMENET_REQUIRE_TOOLS := 1
test-serve: ## Drive the server's pages in Chromium and its API, with real agents and chargers; SCREENSHOTS=DIR keeps pictures
	@hack/tools.sh $(filter mosquitto:%,$(TEST_TOOLS))
	SCREENSHOTS=$(abspath $(SCREENSHOTS)) go test -tags serve -count 1 -timeout 10m -v ./test/serve

bench-serve: ## Time the server's exports and pages with a million stays
	go test ./internal/server -run '^$$' -bench Million -benchtime 3x -timeout 1h
