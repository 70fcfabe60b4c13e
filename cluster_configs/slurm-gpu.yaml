# A GPU for each worker, on Slurm. Use with --device cuda.
# Keys under jobqueue are those of dask-jobqueue. Audio and output must be on shared storage.
jobqueue:
  slurm:
    cores: 8
    memory: 6GB
    walltime: "01:00:00"   # workers retire just before it, and are replaced
    job-extra-directives: ["--gres=gpu:1"]
    # queue: gpu
    # job-script-prologue: ["module load cuda"]
    log-directory: gputrack-logs
    # interface: ib0   # if nodes cannot reach this machine by its default address
gputrack:
  jobs: 2   # the most at once
