CI_TARGETS += soak-short soak-months sabotage replay-days
SEEDS ?= 10000
PLANT_SEEDS ?= 2000

.PHONY: soak soak-short soak-months sabotage replay replay-days replay-solar
soak: ## Run SEEDS made-up sites, and PLANT_SEEDS with solar and batteries, under faults, and check both promises in each
	go run ./cmd/gamenet simulate --seeds $(SEEDS)
	go run ./cmd/gamenet simulate --seed 1000001 --seeds $(PLANT_SEEDS)

soak-short: ## The same with 400 and 100 seeds
	$(MAKE) soak SEEDS=400 PLANT_SEEDS=100

soak-months: ## Run a small site for two simulated months, and check that its memory is flat
	go test -count 1 -run FlatOverAMonth ./internal/sim -months

sabotage: ## Switch each rule off in turn, and see the simulator find an overload or poor service
	go test -tags sabotage -count 1 -v -run EachRuleSwitchedOff ./internal/sim ./internal/sim/soak

replay: ## Replay weeks of three sites, and check the targets and figures of docs/replay.md (needs ../shared)
	go test -count 1 -timeout 0 -run '^$$' -bench Sites -benchtime 1x -v ./internal/sim/replay

replay-days: ## Replay a day of each site, and check its targets (skips without ../shared)
	go test -count 1 -run '^$$' -bench Days -benchtime 1x -v ./internal/sim/replay

replay-solar: ## Replay two sites with solar and a battery, and check the targets and figures of docs/solar.md (one needs ../shared)
	go test -count 1 -timeout 0 -run '^$$' -bench Solar -benchtime 1x -v ./internal/sim/replay
