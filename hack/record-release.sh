#!/usr/bin/env bash
# Builds a release, and keeps what it writes and accepts in test/release/testdata/releases/COMMIT.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

commit=$(git rev-parse --short=7 "${1:?name the release: make record-release COMMIT=...}^{commit}")
folder=test/release/testdata/releases/$commit
if [[ -e $folder ]]; then
	echo "$folder exists already" >&2
	exit 1
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/source"
git archive "$commit" | tar -x -C "$work/source"
go build -C "$work/source" -o "$work/programs/" ./cmd/...
go run -C hack/apidiff . record "$work/source" "$work/out/api"
GAMENET_REQUIRE_TOOLS=1 go test -tags record -count 1 -timeout 20m -run Record ./test/release \
	-source "$work/source" -programs "$work/programs" -out "$work/out"
mv "$work/out" "$folder"
