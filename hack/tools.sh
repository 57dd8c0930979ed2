#!/bin/sh
# Makes programs available in .tools/bin, unless they are on PATH. Installs nothing system-wide.
#
#   hack/tools.sh PROGRAM:CONDA-FORGE-PACKAGE[:DEBIAN-PACKAGE]...
#
# It fetches with micromamba, mamba or conda. It tries every program, and fails if any is still missing.
set -eu

tools=$(cd "${0%/*}/.." && pwd)/.tools
conda=$(command -v micromamba || command -v mamba || command -v conda || true)
status=0

# link DIR... links the first $program found in a DIR into .tools/bin.
link() {
	for dir; do
		if [ -x "$dir/$program" ]; then
			mkdir -p "$tools/bin" && ln -sf "$dir/$program" "$tools/bin/$program"
			return
		fi
	done
	return 1
}

# fetch gives each package an environment of its own, so that their dependencies never conflict.
fetch() {
	env=$tools/env/${package%%[=<>]*}
	link "$env/bin" "$env/sbin" && return
	[ -n "$conda" ] || return 1
	echo "Fetching $package from conda-forge" >&2
	rm -rf "$env"
	"$conda" create --quiet --yes --prefix "$env" --override-channels --channel conda-forge "$package" >&2 &&
		link "$env/bin" "$env/sbin"
}

for tool; do
	IFS=: read -r program package debian <<-END
		$tool
	END
	# Debian puts servers where a user's PATH does not look.
	if command -v "$program" >/dev/null || [ -x "$tools/bin/$program" ] || link /usr/sbin /usr/local/sbin || fetch; then
		continue
	fi
	echo "$program is missing: put it on PATH${debian:+ (apt install $debian)}, or let micromamba fetch $package from conda-forge" >&2
	status=1
done
exit "$status"
