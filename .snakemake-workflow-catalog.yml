# How the Snakemake workflow catalog describes running cggm.
usage:
  mandatory-flags:
    desc: >-
      Run cggm in a clone of its repository, or import a local clone as a module. Its rules need the
      Python package beside them, so a module fetched from GitHub, as Snakedeploy declares it, does
      not work. Give your settings with `--configfile`. Without any, cggm analyses a simulated study.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
    report: true # the catalog's documentation puts it here, and its generator reads the one below
  report: true
