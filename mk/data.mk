.PHONY: bench-data
bench-data: ## Time the reader on one and ten years of 5-minute values
	go test ./internal/data/seriesfile -run '^$$' -bench Read -benchtime 3x
