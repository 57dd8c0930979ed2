#!/usr/bin/env bash
# Runs test/e2e on a throwaway cluster of two real nodes. Arguments go to the test, such as -test.run.
# It needs what hack/cluster.sh needs, root included. CLUSTER_DIR keeps that script's downloads.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export CLUSTER_DIR=${CLUSTER_DIR:-/tmp/gamenet-e2e} CLUSTER_NODES=2
cluster=$PWD/hack/cluster.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$cluster" install &
installing=$!
# The second tag is for the upgrade.
images=(gamenet-operator=./cmd/operator,./cmd/mosquitto-supervisor,./cmd/ocpp-gateway gamenet-agent=./cmd/edge-agent)
tag=$(awk '/^appVersion:/ {print $2}' charts/gamenet/Chart.yaml)
go run ./hack/images -arch amd64 -tag "$tag" -out "$work/first" "${images[@]}" gamenet-aquifer=./examples/custom
go run ./hack/images -arch amd64 -tag next -out "$work/next" "${images[@]}"
go build -o "$work/bin/" ./cmd/gamenet ./cmd/edge-agent
ln -s gamenet "$work/bin/kubectl-gamenet"
go test -c -tags e2e -o "$work/e2e.test" ./test/e2e
wait "$installing"

"$cluster" up
trap '"$cluster" down; rm -rf "$work"' EXIT
for archive in "$CLUSTER_DIR/tools/mosquitto.tar" "$work"/*/gamenet-images-amd64.tar; do
	"$cluster" load "$archive"
done
cd test/e2e
PATH=$work/bin:$PATH "$cluster" exec "$work/e2e.test" -test.v -test.timeout 20m "$@"
