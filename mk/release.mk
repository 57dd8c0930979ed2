CI_TARGETS += check-api

.PHONY: check-api record-release
check-api: ## Fail if api/ or pkg/ has changed incompatibly since a release
	cd hack/apidiff && go run . check ../.. ../../test/release/testdata/releases/*/api

record-release: tools ## Keep what the release at COMMIT writes and accepts, for later tests (up to 20 minutes)
	hack/record-release.sh '$(COMMIT)'
