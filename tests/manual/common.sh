# Sourced by the checks here: a scratch folder holding a clone of the committed code.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
python="$root/.venv/bin/python"
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
export XDG_CACHE_HOME="$work/cache"
unset PYTHONDONTWRITEBYTECODE  # or every job compiles its imports again
cd "$work"
git clone --quiet "$root" source

quietly() { "$@" >"$work/log" 2>&1 || { cat "$work/log"; exit 1; }; }
