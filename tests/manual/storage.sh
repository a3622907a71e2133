#!/usr/bin/env bash
# Runs the example under the fs storage provider, then a study whose inputs are in the storage,
# and then one with a broken table.
# Run after `make setup`, or with PYTHON naming a Python. Needs: apt-get install rsync
source "$(dirname "$0")/common.sh"
command -v rsync >/dev/null || { echo "No rsync: install it." >&2; exit 1; }

"${PYTHON:-$python}" -m venv venv
export PATH="$work/venv/bin:$PATH"
quietly python -m pip install --no-compile -c "$root/envs/requirements.txt" -e "$root" \
    snakemake-storage-plugin-fs

mkdir project
cd project
store="$work/store"
run() {
    snakemake --snakefile "$root/Snakefile" --cores 2 \
        --default-storage-provider fs --default-storage-prefix "$store" "$@"
}

mkdir -p "$store/results/modules"
echo mine >"$store/results/modules/notes.txt"
run
test -s "$store/results/modules/module_0001.graphml"
test -s "$store/results/modules/notes.txt"
test ! -e results
quietly run
grep -q "Nothing to be done" "$work/log"

cp -r "$store/results/example" "$store/data"
study=(--config genotypes=data/genotypes expression=data/expression.tsv annotation=data/genes.tsv
    covariates=data/covariates.tsv outdir=study)
run "${study[@]}"
cmp "$store"/{results,study}/tables/network_edges.tsv
test -s "$store/study/modules/module_0001.graphml"

sed -i '3s/\t[^\t]*$/\toops/' "$store/data/expression.tsv"
if run "${study[@]}" 2>"$work/log"; then echo "The broken table was accepted." >&2; exit 1; fi
tail -n 1 "$work/log" | grep "^ERROR: .*expression.tsv.*oops"
echo "The storage got its modules, gave its inputs, and a broken table gave its cause."
