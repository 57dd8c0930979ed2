#!/usr/bin/env bash
# Gets what `make test-observe` and `make race` need, from Debian, unless it is there already.
# Chromium and GCC are installed system-wide, which takes root or sudo. promtool goes into .tools/bin.
set -euo pipefail

tools=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)/.tools
PATH=$PATH:$tools/bin
if command -v chromium >/dev/null && command -v promtool >/dev/null && command -v gcc >/dev/null; then
	exit
fi

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300)
root=()
((EUID == 0)) || root=(sudo)
"${root[@]}" "${apt[@]}" update
if ! command -v chromium >/dev/null; then
	"${root[@]}" "${apt[@]}" install --yes --no-install-recommends chromium fonts-dejavu-core >/dev/null
fi
if ! command -v gcc >/dev/null; then
	"${root[@]}" "${apt[@]}" install --yes --no-install-recommends gcc libc6-dev >/dev/null
fi
if ! command -v promtool >/dev/null; then
	# Installing the package would start a server.
	work=$(mktemp -d)
	trap 'rm -rf "$work"' EXIT
	(cd "$work" && "${apt[@]}" download prometheus && dpkg-deb --extract prometheus_*.deb .)
	install -D "$work/usr/bin/promtool" "$tools/bin/promtool"
fi
