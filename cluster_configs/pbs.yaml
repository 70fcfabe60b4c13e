# CPU workers on PBS. Only its job script has been checked; no PBS has run it.
# Keys under jobqueue are those of dask-jobqueue. Audio and output must be on shared storage.
jobqueue:
  pbs:
    cores: 8
    memory: 6GB
    walltime: "01:00:00"   # workers retire just before it, and are replaced
    # queue: workq
    # resource-spec: select=1:ncpus=8:mem=6GB:ngpus=1   # for GPUs
    log-directory: gputrack-logs
    # interface: ib0   # if nodes cannot reach this machine by its default address
gputrack:
  jobs: 10   # the most at once
