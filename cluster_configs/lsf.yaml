# CPU workers on LSF. Only its job script has been checked; no LSF has run it.
# Keys under jobqueue are those of dask-jobqueue. Audio and output must be on shared storage.
jobqueue:
  lsf:
    cores: 8
    memory: 6GB
    walltime: "01:00"   # workers retire just before it, and are replaced
    lsf-units: mb
    job-extra-directives:
      - -R "rusage[mem=6000]"   # reserves it, as `memory` is only a limit; 750 if counted by core
      # - -gpu num=1   # for GPUs
    # queue: normal
    log-directory: gputrack-logs
    # interface: ib0   # if nodes cannot reach this machine by its default address
gputrack:
  jobs: 10   # the most at once
