#!/usr/bin/env bash
# Writes a release into dist/: an archive for each platform, the packaged chart, and their checksums.
#
#   hack/dist.sh VERSION [OS/ARCH]...
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

version=${1:?usage: hack/dist.sh VERSION [OS/ARCH]...}
platforms=("${@:2}")
((${#platforms[@]})) || platforms=(linux/amd64 linux/arm64 linux/armv7 darwin/amd64 darwin/arm64)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p dist
written=()

for platform in "${platforms[@]}"; do
	os=${platform%/*} arch=${platform#*/}
	name=gamenet-$version-$os-$arch
	echo "building $name" >&2
	CGO_ENABLED=0 GOOS=$os GOARCH=${arch%v7} GOARM=7 go build -trimpath -o "$work/$name/" \
		-ldflags "-s -w -X gamenet.dev/gamenet/internal/base/version.release=$version" ./cmd/gamenet ./cmd/edge-agent
	ln -s gamenet "$work/$name/kubectl-gamenet"
	cp -R LICENSE README.md docs examples "$work/$name/"
	tar -C "$work" -czf "dist/$name.tar.gz" "$name"
	written+=("$name.tar.gz")
done

helm package charts/gamenet --version "$version" --app-version "$version" --destination dist >&2
cd dist
if command -v sha256sum >/dev/null; then sum=(sha256sum); else sum=(shasum -a 256); fi
"${sum[@]}" "${written[@]}" "gamenet-$version.tgz" | tee SHA256SUMS
