#!/bin/sh "$CONDA_PREFIX.post-deploy.sh" #
# Written by `make lock`. The packages come from pip, so that they are the very builds tested.
#
# Snakemake copies this script beside the environment, and runs its first line as shell text with
# the copy's path added unquoted. So that line names the copy itself, and comments out the rest.
set -eu

# -I hides ~/.local and PYTHONPATH. The options overrule any setting of pip's that would install
# elsewhere; --isolated would lose a site's mirror too.
"$CONDA_PREFIX/bin/python" -I -m pip install --no-deps \
    --no-user --target "" --root / --prefix "$CONDA_PREFIX" \
    annotated-types==0.8.0 \
    cffi==2.1.1 \
    click==8.5.1 \
    cloudpickle==3.1.3 \
    contourpy==1.3.3 \
    cycler==0.12.1 \
    dask==2026.11.0 \
    deprecated==1.3.1 \
    distributed==2026.11.0 \
    et-xmlfile==2.0.0 \
    fonttools==4.69.1 \
    fsspec==2026.9.0 \
    importlib-metadata==10.2.0 \
    jinja2==3.1.6 \
    kiwisolver==1.5.1 \
    lazy-importer==0.1.0 \
    llvmlite==0.50.0 \
    locket==1.0.0 \
    markupsafe==3.0.4 \
    matplotlib==3.11.2 \
    msgpack==1.2.4 \
    mypy-extensions==1.2.0 \
    networkx==3.6.1 \
    numba==0.68.1 \
    numpy==1.26.4 \
    numpy-typing-compat==20251206.1.25 \
    openpyxl==3.1.5 \
    optype==0.17.1 \
    packaging==25.0 \
    pandas==2.3.3 \
    pandas-plink==2.3.2 \
    pandas-stubs==3.1.0.261029 \
    pandera==0.37.1 \
    partd==1.4.2 \
    pgenlib==0.95.1 \
    pillow==13.0.0 \
    psutil==7.2.2 \
    pyarrow==25.0.1 \
    pycparser==3.12 \
    pydantic==2.14.4 \
    pydantic-core==2.50.5 \
    pymetis==2025.2.2 \
    pyparsing==3.3.4 \
    python-dateutil==4.0.0 \
    pytz==2026.6 \
    pyyaml==6.0.5 \
    scipy==1.17.1 \
    scipy-stubs==1.17.1.5 \
    sortedcontainers==2.4.0 \
    tblib==3.2.2 \
    threadpoolctl==3.8.0 \
    toolz==1.2.0 \
    tornado==6.6.2 \
    tqdm==4.70.2 \
    typeguard==4.7.0 \
    typing-extensions==4.16.0 \
    typing-inspect==0.9.0 \
    typing-inspection==0.4.5 \
    tzdata==2026.6 \
    wrapt==2.5.2 \
    xarray==2026.9.0 \
    zict==3.0.0 \
    zipp==4.1.2 \
    zstandard==0.23.0
