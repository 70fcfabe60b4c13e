import signal
import subprocess
import sys
import time
from contextlib import contextmanager


@contextmanager
def running(*words, module="gputrack", **options):
    command = [sys.executable, "-m", module, *map(str, words)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=90, step=0.002):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(step)
    return value


def done(store):
    return sum(path.name.isdigit() for path in store.glob("progress/done/c/*"))


def allow_ctrl_c():
    """A shell starts background jobs with it ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
