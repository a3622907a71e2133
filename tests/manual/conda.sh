#!/usr/bin/env bash
# Runs the example with `--sdm conda` from an environment that holds only Snakemake.
# Run after `make setup`. HOST_PYTHON may name another Python for that environment.
source "$(dirname "$0")/common.sh"

# A stand-in for conda: just what Snakemake calls, making a venv from the file's pip pins.
mkdir -p conda/bin conda-run
cat >conda/bin/conda <<STANDIN
#!/usr/bin/env bash
set -eu
case "\$*" in
    --version) echo "conda 25.1.0" ;;
    info*) echo '{"platform": "linux-64", "conda_prefix": "$work/conda", "root_prefix": "$work/conda"}' ;;
    clean*) ;;
    config*) echo '{"get": {"channel_priority": "strict"}}' ;;
    *create*)
        while ((\$#)); do
            case \$1 in --file) file=\$2 ;; --prefix) prefix=\$2 ;; esac
            shift
        done
        "$python" -m venv "\$prefix"
        sed -n 's/^      - //p' "\$file" | "\$prefix/bin/pip" install --no-compile --no-deps -r /dev/stdin
        "\$prefix/bin/pip" check ;;
    *) echo "The stand-in for conda does not know: \$*" >&2; exit 1 ;;
esac
STANDIN
chmod +x conda/bin/conda
echo 'source "$1/bin/activate"' >conda/bin/activate
quietly "${HOST_PYTHON:-$python}" -m venv host
quietly host/bin/pip install -c source/envs/requirements.txt snakemake
if host/bin/python -c 'import numpy' 2>/dev/null; then echo "The host has numpy" >&2; exit 1; fi
PATH="$work/conda/bin:$work/host/bin:$PATH" quietly snakemake --cores 2 --sdm conda \
    --snakefile source/Snakefile --directory conda-run
test -n "$(find conda-run/.snakemake/conda -name numba -type d)"
test -s conda-run/results/report.html
echo "ok: a host with only Snakemake, and jobs in an environment made from envs/cggm.yaml"
