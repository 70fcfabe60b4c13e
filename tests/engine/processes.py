"""Running gputrack in another process, and watching how far it has come."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager


@contextmanager
def running(*words, module="gputrack", **options):
    """A command in a process of its own, which is killed at the end. The options are Popen's."""
    command = [sys.executable, "-m", module, *map(str, words)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=90, step=0.002):
    """Call `condition` every `step` seconds, and return its first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(step)
    return value


def done(store):
    """How many tasks the store's ledger lists as finished."""
    return sum(path.name.isdigit() for path in store.glob("progress/done/c/*"))


def allow_ctrl_c():
    """Let Ctrl-C end this process: a shell starts its background jobs with that ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
