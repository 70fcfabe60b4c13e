"""Options of sbatch: reading them as users write them, and settling which of two holds."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gputrack.errors import GputrackError

_GPU_COUNTS = ("gpus", "gpus-per-node", "gpus-per-socket", "gpus-per-task")
_RESOURCE_LISTS = ("gres", "tres-per-task")
_GPU_RESOURCE = re.compile(r"(gres[:/])?(gpu|mps|shard)\b")
# These mean nothing to a job without a GPU, and Slurm refuses some of them there.
_FOR_GPUS = ("cpus-per-gpu", "mem-per-gpu", "ntasks-per-gpu", "gpu-bind", "gpu-freq", "gres-flags")
# Options that ask for the same thing. Slurm refuses two of them together, or adds them up.
_SUBJECTS = {
    **dict.fromkeys(("mem", "mem-per-cpu", "mem-per-gpu"), "memory"),
    **dict.fromkeys(("cpus-per-task", "cpus-per-gpu"), "cpus"),
    **dict.fromkeys(_GPU_COUNTS, "gpus"),
}
_LETTERS = {
    "A": "account",
    "C": "constraint",
    "G": "gpus",
    "J": "job-name",
    "a": "array",
    "c": "cpus-per-task",
    "d": "dependency",
    "o": "output",
    "p": "partition",
    "q": "qos",
    "t": "time",
    "w": "nodelist",
}
_NAMES = {*_SUBJECTS, *_RESOURCE_LISTS, *_FOR_GPUS, *_LETTERS.values()}
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\S)+""")
_OPTION = re.compile(r"(?:--(?P<name>[^\s=]+)[\s=]?|-(?P<letter>\S)\s?)(?P<value>.*)")


class Directive(NamedTuple):
    name: str  # in full, without dashes
    value: str
    text: str  # as it stands in a script

    @classmethod
    def of(cls, name: str, value: object) -> "Directive":
        return cls(name, str(value), f"--{name}={value}")

    @property
    def subject(self) -> str:
        """What it settles. Of two directives on one subject, only one can hold."""
        if self.name not in _RESOURCE_LISTS:
            return _SUBJECTS.get(self.name, self.name)
        if _GPU_RESOURCE.match(self.value):
            return "gpus"
        return f"{self.name} {self.value.partition(':')[0]}"

    @property
    def concerns_gpus(self) -> bool:
        return self.subject == "gpus" or self.name in _FOR_GPUS

    @property
    def number(self) -> int:
        """The number that ends its value, as in gpu:a100:2. Slurm takes none to mean 1."""
        last = re.split("[:=]", self.value)[-1]
        return int(last) if last.isdecimal() else 1


def parse(texts: Iterable[str]) -> list[Directive]:
    """A directive for each option, and for each resource in a list such as --gres."""
    found = []
    for text in texts:
        if not re.fullmatch(r"-[^\r\n]+", text):
            raise GputrackError(f"{text!r} is not one sbatch option; try --sbatch=--qos=long")
        for directive in map(_read, _options(text)):
            if directive.name in _RESOURCE_LISTS:
                found += [Directive.of(directive.name, one) for one in directive.value.split(",")]
            else:
                found.append(directive)
    return found


def _options(text: str) -> list[str]:
    """One line may hold several options, each with its value."""
    options: list[str] = []
    for word in _WORD.findall(text):
        if word.startswith("-"):
            options.append(word)
        else:
            options[-1] += f" {word}"
    return options


def _read(option: str) -> Directive:
    parts = _OPTION.fullmatch(option)
    if not parts:
        raise GputrackError(f"{option!r} is not an sbatch option; try --sbatch=--qos=long")
    if parts["letter"]:
        name = _LETTERS.get(parts["letter"], parts["letter"])
    else:
        name = _in_full(parts["name"])
    return Directive(name, parts["value"].strip("\"'"), option)


def _in_full(name: str) -> str:
    """sbatch takes any beginning of a name that no other name shares."""
    longer = [known for known in _NAMES if known.startswith(name)]
    return longer[0] if len(longer) == 1 else name


def overridden(earlier: Sequence[Directive], later: Sequence[Directive]) -> list[Directive]:
    """The later directives, after those of the earlier ones that are on other subjects."""
    settled = {directive.subject for directive in later}
    return [*(directive for directive in earlier if directive.subject not in settled), *later]


def on(subject: str, directives: Sequence[Directive]) -> Directive | None:
    """The one that holds for this subject."""
    return next((one for one in reversed(directives) if one.subject == subject), None)


def gpu_count(directives: Sequence[Directive]) -> int:
    request = on("gpus", directives)
    return request.number if request else 0


def lines(directives: Sequence[Directive]) -> list[str]:
    """For a script. Resources share one line, as a second --gres would replace the first."""
    texts = [one.text for one in directives if one.name not in _RESOURCE_LISTS]
    for name in _RESOURCE_LISTS:
        if resources := [one.value for one in directives if one.name == name]:
            texts.append(Directive.of(name, ",".join(resources)).text)
    return [f"#SBATCH {text}" for text in texts]
