CONTROLLER_GEN := go run sigs.k8s.io/controller-tools/cmd/controller-gen@v0.23.0

.PHONY: generate
generate: ## Regenerate the deep-copy functions and the CRD from api/
	$(CONTROLLER_GEN) object crd:allowDangerousTypes=true paths=./api/... output:crd:dir=config/crd
	cp config/crd/gamenet.dev_gamenetworks.yaml charts/gamenet/files/crd.yaml
	go run ./hack/reference config/crd/gamenet.dev_gamenetworks.yaml config/schema/gamenetwork.json docs/reference.md
