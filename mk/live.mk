CI_TARGETS += soak-short soak-failover soak-months sabotage replay-days
SEEDS ?= 10000
PLANT_SEEDS ?= 100
LARGE_SEEDS ?= 100

.PHONY: soak soak-short soak-failover soak-plants soak-large soak-months sabotage replay replay-days replay-solar
soak: ## Run SEEDS made-up sites under faults, and check both promises in each
	go run ./cmd/gamenet simulate --seeds $(SEEDS)

soak-short: ## The same with 400 seeds
	$(MAKE) soak SEEDS=400

soak-plants: ## The same on PLANT_SEEDS sites with solar and batteries; a few fail on service (docs/faults.md)
	go run ./cmd/gamenet simulate --seed 1000001 --seeds $(PLANT_SEEDS)

soak-large: ## The same on LARGE_SEEDS sites of 34 to 48 chargers; some fail, one by an overload (docs/faults.md)
	go run ./cmd/gamenet simulate --seed 2000001 --seeds $(LARGE_SEEDS)

soak-months: ## Run a small site for two simulated months, and check that its memory is flat
	go test -count 1 -run FlatOverAMonth ./internal/sim -months

FAILOVER_SEEDS ?= 30
soak-failover: ## Run FAILOVER_SEEDS made-up sites in which a node dies, and its old processes come back
	go test -count 1 -timeout 0 -v -run TwoProcesses ./internal/sim/soak -failover-seeds $(FAILOVER_SEEDS)

sabotage: ## Switch each rule off in turn, and see the simulator find an overload or poor service
	go test -tags sabotage -count 1 -v -run EachRuleSwitchedOff ./internal/sim ./internal/sim/soak

replay: ## Replay weeks of three sites, and check the targets and figures of docs/replay.md (needs ../shared)
	go test -count 1 -timeout 0 -run '^$$' -bench Sites -benchtime 1x -v ./internal/sim/replay

replay-days: ## Replay a day of each site, and check its targets (skips without ../shared)
	go test -count 1 -run '^$$' -bench Days -benchtime 1x -v ./internal/sim/replay

replay-solar: ## Replay two sites with solar and a battery, and check the targets and figures of docs/solar.md (one needs ../shared)
	go test -count 1 -timeout 0 -run '^$$' -bench Solar -benchtime 1x -v ./internal/sim/replay
