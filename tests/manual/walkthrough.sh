#!/usr/bin/env bash
# Runs the commands of the walk-through, and of the traits' page, as they are written.
# Run after `make setup`. Give a folder to keep the results.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
work=${1:-$(mktemp -d)}
[[ $# -gt 0 ]] || trap 'rm -rf "$work"' EXIT
source "$root/.venv/bin/activate"
for page in walkthrough traits; do
    mkdir -p "$work/$page"
    sed -n '/^```sh$/,/^```$/{/^```/!p}' "$root/docs/$page.md" >"$work/$page.sh"
    (cd "$work/$page" && bash -e "../$page.sh")
done
