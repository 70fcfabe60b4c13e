# A Dask cluster on this machine, on loopback. Without --cluster, gputrack uses plain threads,
# which start sooner; this is for a dashboard, or for trying a pipeline before a queue.
local:
  processes: 2
  threads: 1
  # dashboard-address: 127.0.0.1:8787   # needs bokeh
