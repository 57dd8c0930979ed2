CI_TARGETS += interop

.PHONY: interop
interop: ## Run a live site against OCPP, Modbus and SunSpec peers from other libraries
	@hack/tools.sh mosquitto:mosquitto:mosquitto node:nodejs:nodejs npm:nodejs:npm
	cd test/interop && npm ci --omit=optional --ignore-scripts --no-audit --no-fund
	go test -tags interop -count 1 -parallel 4 -timeout 290s -v ./test/interop
