# CPU workers on Grid Engine. Only its job script has been checked; no SGE has run it.
# Keys under jobqueue are those of dask-jobqueue. Audio and output must be on shared storage.
jobqueue:
  sge:
    cores: 8
    memory: 6GB   # this only tells Dask; the next line asks the queue
    resource-spec: mem_free=750M   # for each of the 8 slots; your site may use h_vmem or m_mem_free
    walltime: "01:00:00"   # workers retire just before it, and are replaced
    job-extra-directives: ["-pe smp 8"]   # the name of the parallel environment is your site's
    # queue: all.q
    log-directory: gputrack-logs
    # interface: ib0   # if nodes cannot reach this machine by its default address
gputrack:
  jobs: 10   # the most at once
