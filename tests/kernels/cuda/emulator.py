"""Builds the .cu files for the host, and runs launches in that program.

`host.h` stands in for CUDA, and `server.cpp` is the program's main loop.
"""

import os
import platform
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import numpy as np

from gputrack.kernels.cuda import source

SOURCES = Path(source.__file__).parent
KERNELS = list(source.kernel_parameters())

_SERVER = Path(__file__).with_name("server.cpp")
_MODES = {
    "fast": ["-O2", "-DFIBERS", "-U_FORTIFY_SOURCE"],
    "address": ["-O1", "-g1", "-fsanitize=address"],
    "thread": ["-O1", "-g1", "-fsanitize=thread"],
}
_SANITIZER_OPTIONS = {"TSAN_OPTIONS": "halt_on_error=1", "ASAN_OPTIONS": "detect_leaks=0"}
_MOST_COMPLAINT = 3000  # characters


class KernelFault(Exception):
    """The emulator died; the message is what it or a sanitizer said."""


def build(folder, mode, sources=SOURCES):
    """Compile the emulator of a mode (fast, address or thread) in `folder`, and return its path."""
    lines = [f'#include "{sources / name}"' for name in source.FILES]
    lines.append("#define KERNELS(X) " + " ".join(f"X({name})" for name in KERNELS))
    (folder / "kernels.inc").write_text("\n".join(lines) + "\n")
    defines = [option for option in source.OPTIONS if option.startswith("-D")]
    options = ["-std=c++20", "-pthread", *_MODES[mode], *defines, f"-I{folder}"]
    program = folder / mode
    subprocess.run(["g++", *options, _SERVER, "-o", program], check=True)
    return program


def _without_address_randomisation(program):
    """The command to run it so, if that can be done. Older sanitizers fail on newer Linux."""
    prefix = ["setarch", platform.machine(), "-R"]
    if not shutil.which("setarch"):
        return [program]
    trial = subprocess.run([*prefix, "true"], capture_output=True)
    return [*prefix, program] if trial.returncode == 0 else [program]


class Emulator:
    """A running program from `build`.

    `signatures` has each kernel's parameter types, as NumPy spells them. "*" comes before that of
    an array that the kernel may change, and "&" before that of one that it only reads.
    """

    def __init__(self, program):
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            _without_address_randomisation(program),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | _SANITIZER_OPTIONS,
        )
        # Its first line is "name code code ...;" for each kernel.
        entries = self._process.stdout.readline().decode().split(";")[:-1]
        if not entries:
            raise self._fault()
        self.signatures = {name: codes for name, *codes in map(str.split, entries)}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()
        self._errors.close()

    def launch(self, name, blocks, threads, shared_bytes, arrays):
        """Run a kernel on the bytes of its arguments, and write back those that it may change."""
        name_bytes = np.frombuffer(name.encode(), np.uint8)
        shape = np.array([blocks, threads, shared_bytes], np.uint32)
        with self._lock:
            self._send([name_bytes, shape, *arrays])
            for code, array in zip(self.signatures[name], arrays, strict=True):
                if code.startswith("*"):
                    self._receive_into(array)

    def _send(self, arrays):
        try:
            for array in arrays:
                self._process.stdin.write(np.uint64(array.nbytes).tobytes())
                self._process.stdin.write(array.data)
            self._process.stdin.flush()
        except BrokenPipeError:
            raise self._fault() from None

    def _receive_into(self, array):
        if self._process.stdout.readinto(array.data) != array.nbytes:
            raise self._fault()

    def _fault(self):
        self._process.wait()
        self._errors.seek(0)
        complaint = self._errors.read().decode()[:_MOST_COMPLAINT]
        return KernelFault(complaint or f"exit {self._process.returncode}")
