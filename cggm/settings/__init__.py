"""The workflow's settings. Nothing here imports a numerical package.

Each setting is declared once, in `definitions` or `sections`. The schema, the checks, the defaults
file and the settings page are all derived from that. `for_jobs` has the parts that jobs take.
"""
