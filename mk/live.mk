CI_TARGETS += soak-short sabotage
SEEDS ?= 10000

.PHONY: soak soak-short sabotage replay
soak: ## Run SEEDS made-up sites under faults, and check both promises in each
	go run ./cmd/gamenet simulate --seeds $(SEEDS)

soak-short: ## The same with 400 seeds
	$(MAKE) soak SEEDS=400

sabotage: ## Switch each rule off in turn, and see the simulator find an overload or poor service
	go test -tags sabotage -count 1 -v -run EachRule ./internal/sim/soak

replay: ## Replay a week of a real garage at three limits, and check its targets (needs ../shared)
	go test -count 1 -timeout 0 -run '^$$' -bench Week -benchtime 1x ./internal/sim/replay
