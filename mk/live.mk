CI_TARGETS += soak-short sabotage
SEEDS ?= 10000

.PHONY: soak soak-short sabotage replay replay-days
soak: ## Run SEEDS made-up sites under faults, and check both promises in each
	go run ./cmd/gamenet simulate --seeds $(SEEDS)

soak-short: ## The same with 400 seeds
	$(MAKE) soak SEEDS=400

sabotage: ## Switch each rule off in turn, and see the simulator find an overload or poor service
	go test -tags sabotage -count 1 -v -run EachRuleSwitchedOff ./internal/sim ./internal/sim/soak

replay: ## Replay weeks of three sites, and check the targets and figures of docs/replay.md (needs ../shared)
	go test -count 1 -timeout 0 -run '^$$' -bench Sites -benchtime 1x -v ./internal/sim/replay

replay-days: ## Replay a day of each site, and check its targets (skips without ../shared)
	go test -count 1 -run '^$$' -bench Days -benchtime 1x -v ./internal/sim/replay
