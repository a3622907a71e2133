"""The process that a local run's jobs are forked from. See cggm/pipeline/job_server.py."""

import sys

from locate import job_server

job_server.serve(int(sys.argv[1]))
