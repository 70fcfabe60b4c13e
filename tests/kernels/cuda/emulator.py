"""Builds the .cu files for the host, and runs launches in that program."""

import os
import platform
import re
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import numpy as np

from gputrack.kernels.cuda import source

SOURCES = Path(source.__file__).parent
KERNELS = re.findall(r"(?:^extern \"C\" __global__ void |^RESAMPLE\()(\w+)", source.source(), re.M)
_MODES = {
    "fast": ["-O2", "-DFIBERS", "-U_FORTIFY_SOURCE"],
    "address": ["-O1", "-g1", "-fsanitize=address"],
    "thread": ["-O1", "-g1", "-fsanitize=thread"],
}


class KernelFault(Exception):
    """The emulator died; the message is what it or a sanitizer said."""


def build(folder, mode, sources=SOURCES):
    lines = [f'#include "{sources / name}"' for name in source.FILES]
    lines += ["#define KERNELS(X) " + " ".join(f"X({name})" for name in KERNELS)]
    (folder / "kernels.inc").write_text("\n".join(lines) + "\n")
    defines = [option for option in source.OPTIONS if option.startswith("-D")]
    command = ["g++", "-std=c++20", "-pthread", *_MODES[mode], *defines, f"-I{folder}"]
    subprocess.run(
        [*command, Path(__file__).with_name("server.cpp"), "-o", folder / mode], check=True
    )
    return folder / mode


class Emulator:
    def __init__(self, program):
        # Older sanitizers cannot cope with the address randomisation of newer kernels.
        fixed = ["setarch", platform.machine(), "-R"]
        usable = (
            shutil.which("setarch")
            and not subprocess.run([*fixed, "true"], capture_output=True).returncode
        )
        self._errors, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        self._process = subprocess.Popen(
            [*(fixed if usable else []), program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"TSAN_OPTIONS": "halt_on_error=1", "ASAN_OPTIONS": "detect_leaks=0"},
        )
        entries = self._process.stdout.readline().decode().split(";")[:-1]
        self.signatures = {name: codes for name, *codes in map(str.split, entries)}
        if not entries:
            raise self._fault()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()
        self._errors.close()

    def launch(self, name, blocks, threads, shared_bytes, arrays):
        header = np.array([blocks, threads, shared_bytes], np.uint32)
        with self._lock:
            try:
                for part in (np.frombuffer(name.encode(), np.uint8), header, *arrays):
                    self._process.stdin.write(np.uint64(part.nbytes).tobytes())
                    self._process.stdin.write(part.data)
                self._process.stdin.flush()
            except BrokenPipeError:
                raise self._fault() from None
            for code, array in zip(self.signatures[name], arrays, strict=True):
                if code[0] == "*" and self._process.stdout.readinto(array.data) != array.nbytes:
                    raise self._fault()

    def _fault(self):
        self._process.wait()
        self._errors.seek(0)
        return KernelFault(
            self._errors.read().decode()[:3000] or f"exit {self._process.returncode}"
        )
