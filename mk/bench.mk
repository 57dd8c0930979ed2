# The central solvers that `make bench` compares with run in this Python.
BENCH_PYTHON ?= $(CURDIR)/.tools/env/solvers/bin/python
BENCH ?= .
REPLAY_DAYS ?= 2
GAMES ?= 2500

.PHONY: bench paper random-games

$(CURDIR)/.tools/env/solvers/bin/python:
	micromamba create --quiet --yes --prefix $(CURDIR)/.tools/env/solvers --override-channels --channel conda-forge \
		python numpy scipy pyyaml osqp clarabel

bench: $(BENCH_PYTHON) ## Measure rounds, time, messages and memory beside their baselines; BENCH=REGEXP picks some
	@hack/tools.sh mosquitto:mosquitto:mosquitto
	go test ./test/bench -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 1h -v -python $(BENCH_PYTHON) -replay-days $(REPLAY_DAYS)

paper: ## Repeat the paper's experiments, and draw them into docs/images/
	go run ./hack/paper -out docs/images

random-games: ## Hold GAMES random games of each kind against a central solver
	go test ./internal/cli/local -run WithinTolerance -timeout 2h -v -games $(GAMES)
