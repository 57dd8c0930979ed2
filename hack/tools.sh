#!/usr/bin/env bash
# Makes programs available in .tools/bin, unless they are on PATH. Installs nothing system-wide.
#
#   hack/tools.sh PROGRAM:CONDA-FORGE-PACKAGE[:DEBIAN-PACKAGE]...
#
# It uses micromamba, mamba or conda. With none of them, it uses Debian's package where one is
# named and already installed, and otherwise says what to install.
set -euo pipefail

tools=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)/.tools
mkdir -p "$tools/bin"
conda=$(type -P micromamba mamba conda | head -n 1 || true)
missing=0

# link PROGRAM DIR... links the first PROGRAM found in a DIR into .tools/bin.
link() {
	local program=$1 dir
	for dir in "${@:2}"; do
		if [[ -x $dir/$program ]]; then
			ln -sf "$dir/$program" "$tools/bin/$program"
			return 0
		fi
	done
	return 1
}

for tool in "$@"; do
	IFS=: read -r program package debian <<<"$tool"
	if command -v "$program" >/dev/null || [[ -x $tools/bin/$program ]]; then
		continue
	fi
	# Debian puts servers where a user's PATH does not look.
	if link "$program" /usr/sbin /usr/local/sbin; then
		continue
	fi
	if [[ -z $conda ]]; then
		echo "$program is missing: put it on PATH${debian:+ (apt install $debian)}, or install micromamba and run this again" >&2
		missing=1
		continue
	fi
	# One environment per package, so that their dependencies never conflict.
	env=$tools/env/${package%%[=<>]*}
	if ! link "$program" "$env/bin" "$env/sbin"; then
		echo "Fetching $package from conda-forge" >&2
		rm -rf "$env"
		"$conda" create --quiet --yes --prefix "$env" --override-channels --channel conda-forge "$package" >&2
		link "$program" "$env/bin" "$env/sbin" || { echo "$package holds no $program" >&2; exit 1; }
	fi
done
exit "$missing"
