#!/usr/bin/env bash
# Runs the example with `--sdm conda` from an environment that holds only Snakemake.
# Run after `make setup`. HOST_PYTHON may name another Python for that environment.
# The jobs need Python 3.11, as in envs/cggm.yaml; JOB_PYTHON may name it.
source "$(dirname "$0")/common.sh"

job_python=
for candidate in "${JOB_PYTHON:-}" "$python" python3.11 "$HOME"/.pyenv/versions/3.11*/bin/python; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11))' 2>/dev/null; then
        job_python=$(command -v "$candidate")
        break
    fi
done
[[ $job_python ]] || { echo "No Python 3.11 for the jobs: set JOB_PYTHON." >&2; exit 1; }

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
        "$job_python" -m venv "\$prefix"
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
