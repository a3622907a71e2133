"""Statistical methods on plain arrays. Nothing here knows of files, settings or studies.

Variables are rows and samples are columns, unless a function says otherwise.
"""
