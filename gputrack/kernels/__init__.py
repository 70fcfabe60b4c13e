"""The arithmetic of the trackers, behind one interface for every device.

    interface.py   `Kernels`: the stages that a tracker may call, and what each returns
    specs.py       the records that a tracker hands to them
    constants.py   the fixed numbers of the stages, which both back ends compile in
    cues.py        the place of each cue by which a point of a path is judged
    cpu/           the stages in Numba
    cuda/          the stages in CUDA, in files of the same names

`buffers.py`, `resampling.py`, `spans.py` and `windows.py` are plain NumPy, for the host.

To add a kernel:

1. Declare it as a method of `Kernels`, with its parameters in a record of `specs.py`.
2. Write it in `cpu/<stage>.py` with `@kernel`, and call it from `CpuKernels` in `cpu/backend.py`.
3. Write it in `cuda/<stage>.cu`, list the file in `cuda/source.py`, and launch it from
   `CudaKernels` in `cuda/backend.py`.
4. Test it. Put its equations in `tests/kernels/reference.py` and hold the CPU to them in
   `tests/kernels/cpu/test_cpu_kernels.py`. Hold CUDA to the CPU in `tests/kernels/cuda/stages.py`,
   which runs on an emulator and needs no GPU.

A loop that only a CPU method needs skips all this: it stays beside its tracker, and takes
`@kernel` from `cpu/jit.py`.
"""
