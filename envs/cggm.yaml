# Written by `make lock`. Snakemake adds the other packages with cggm.post-deploy.sh.
channels:
  - conda-forge
dependencies:
  - bzip2==1.0.8
  - ca-certificates==2026.10.18
  - libexpat==2.7.5
  - libffi==3.5.2
  - liblzma==5.8.3
  - libsqlite==3.53.0
  - libzlib==1.3.2
  - ncurses==6.5
  - openssl==3.6.2
  - packaging==26.3
  - pip==26.2.1
  - python==3.11.15
  - readline==8.3
  - setuptools==84.0.0
  - tk==8.6.13
  - tzdata==2026c
  - wheel==0.48.0
variables:
  PYTHONNOUSERSITE: "1" # hides ~/.local from the jobs; Snakemake itself clears PYTHONPATH
