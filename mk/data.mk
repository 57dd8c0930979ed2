FUZZTIME ?= 1m

.PHONY: bench-data fuzz-data
bench-data: ## Time the reader on one and ten years of 5-minute values
	go test ./internal/datafile -run '^$$' -bench Read -benchtime 3x

fuzz-data: ## Fuzz the readers of series, charging records and workbooks, each for FUZZTIME
	go test ./internal/datafile -run '^$$' -fuzz FuzzRead -fuzztime $(FUZZTIME)
	go test ./internal/sessions -run '^$$' -fuzz FuzzRead -fuzztime $(FUZZTIME)
	go test ./internal/table -run '^$$' -fuzz FuzzSheet -fuzztime $(FUZZTIME)
