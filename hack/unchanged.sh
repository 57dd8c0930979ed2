#!/usr/bin/env bash
# Runs a command, and fails if it changed a file that Git does not ignore. Uncommitted work is fine.
set -euo pipefail

# snapshot names the working tree's content, leaving the real index alone.
snapshot() {
	local dir
	dir=$(mktemp -d)
	GIT_INDEX_FILE=$dir/index git add --all
	GIT_INDEX_FILE=$dir/index git write-tree
	rm -r "$dir"
}

before=$(snapshot)
"$@"
after=$(snapshot)
if [[ $before != "$after" ]]; then
	git --no-pager diff --stat "$before" "$after"
	echo "These files were out of date. Commit them as they are now." >&2
	exit 1
fi
