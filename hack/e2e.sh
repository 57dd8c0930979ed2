#!/usr/bin/env bash
# Runs test/e2e on a throwaway cluster of two real nodes, or with --failover its failover story on three.
# Other arguments go to the test, such as -test.run.
# It needs what hack/cluster.sh needs, root included. CLUSTER_DIR keeps that script's downloads.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export CLUSTER_DIR=${CLUSTER_DIR:-/tmp/gamenet-e2e}
cluster=$PWD/hack/cluster.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tag=$(awk '/^appVersion:/ {print $2}' charts/gamenet/Chart.yaml)
images=(gamenet-operator=./cmd/operator,./cmd/mosquitto-supervisor,./cmd/ocpp-gateway gamenet-agent=./cmd/edge-agent)

# build_images TAG NAME=PACKAGES...
build_images() { go run ./hack/images -arch amd64 -tag "$1" -out "$work/images/$1" "${@:2}"; }

# The failover story begins with the chart, the images and the programs of the last release.
build_release() {
	local source=$work/release commit=70f1837
	if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
		echo "NOT TESTED: the upgrade from $commit, which this clone lacks. The upgrade below is from HEAD." >"$work/results"
		commit=HEAD
	fi
	mkdir "$source"
	git archive "$commit" | tar -x -C "$source"
	build_images release "gamenet-operator=$source/cmd/operator,$source/cmd/mosquitto-supervisor" "gamenet-agent=$source/cmd/edge-agent"
	go -C "$source" build -o bin/ ./cmd/edge-agent
}

# on_new_cluster TEST-FLAGS...
on_new_cluster() {
	trap '"$cluster" down; rm -rf "$work"' EXIT
	"$cluster" up
	for archive in "$CLUSTER_DIR/tools/mosquitto.tar" "$work"/images/*/gamenet-images-amd64.tar; do
		"$cluster" load "$archive"
	done
	(cd test/e2e && PATH=$work/bin:$PATH "$cluster" exec "$work/e2e.test" -test.v -test.timeout 20m "$@") || status=$?
	"$cluster" down
}

"$cluster" install &
installing=$!
go build -o "$work/bin/" ./cmd/gamenet ./cmd/edge-agent
ln -s gamenet "$work/bin/kubectl-gamenet"
go test -c -tags e2e -o "$work/e2e.test" ./test/e2e
status=0
if [[ ${1:-} == --failover ]]; then
	build_images "$tag" "${images[@]}" gamenet-server=./cmd/gamenet
	(build_release)
	wait "$installing"
	export CLUSTER_NODES=3
	on_new_cluster -test.run '^TestFailover$' -failover "$work" "${@:2}"
	if [[ -e $work/backup ]]; then
		rm -r "$work/images/release"
		on_new_cluster -test.run '^TestRebuild$' -failover "$work"
	fi
	cat "$work/results"
else
	build_images "$tag" "${images[@]}" gamenet-aquifer=./examples/custom
	# This tag is for the upgrade.
	build_images next "${images[@]}"
	wait "$installing"
	export CLUSTER_NODES=2
	on_new_cluster -test.skip '^Test(Failover|Rebuild)$' "$@"
fi
exit "$status"
