# Every GPU in CUDA_VISIBLE_DEVICES, with a process for each. Use with --device cuda.
# Separate processes do not wait for each other's Python, as the threads of one do.
local:
  processes: 4   # as many as there are GPUs
  # threads: 4   # in each process; by default the processes share out all the cores
