"""Options of sbatch: reading them as users write them, and settling which of two holds."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gputrack.errors import GputrackError

# Options that ask for the same thing share a subject. Slurm refuses two of them together, or adds
# them up. Any other option is a subject of its own.
_SUBJECTS = {
    "mem": "memory",
    "mem-per-cpu": "memory",
    "mem-per-gpu": "memory",
    "cpus-per-task": "cpus",
    "cpus-per-gpu": "cpus",
    "gpus": "gpus",
    "gpus-per-node": "gpus",
    "gpus-per-socket": "gpus",
    "gpus-per-task": "gpus",
}
# These options take a list of resources, as in --gres=gpu:2,lscratch:9.
_RESOURCE_LISTS = ("gres", "tres-per-task")
_GPU_RESOURCE = re.compile(r"(gres[:/])?(gpu|mps|shard)\b")
# These mean nothing to a job without a GPU, and Slurm refuses some of them there.
_FOR_GPUS = ("cpus-per-gpu", "mem-per-gpu", "ntasks-per-gpu", "gpu-bind", "gpu-freq", "gres-flags")
_NAMES_BY_LETTER = {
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
_KNOWN_NAMES = {*_SUBJECTS, *_RESOURCE_LISTS, *_FOR_GPUS, *_NAMES_BY_LETTER.values()}

_LINE_OF_OPTIONS = re.compile(r"-[^\r\n]+")
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\S)+""")  # spaces within quotes do not end it
_OPTION = re.compile(
    r"""
    (?: --(?P<name>[^\s=]+) [\s=]?   # --time=5 or --time 5
      | -(?P<letter>\S) \s?          # -t5 or -t 5
    )
    (?P<value>.*)
    """,
    re.VERBOSE,
)


class Directive(NamedTuple):
    """One option of sbatch, or one resource in an option that lists several."""

    name: str  # in full, without the leading dashes
    value: str  # without quotes
    text: str  # as it stands in a script

    @classmethod
    def of(cls, name: str, value: object) -> "Directive":
        """The directive --name=value."""
        return cls(name, str(value), f"--{name}={value}")

    @property
    def subject(self) -> str:
        """What it settles. Of two directives on one subject, only one can hold."""
        if self.name not in _RESOURCE_LISTS:
            return _SUBJECTS.get(self.name, self.name)
        if _GPU_RESOURCE.match(self.value):
            return "gpus"
        resource, _, _ = self.value.partition(":")
        return f"{self.name} {resource}"

    @property
    def concerns_gpus(self) -> bool:
        """Whether it asks for GPUs, or makes sense only in a job that has some."""
        return self.subject == "gpus" or self.name in _FOR_GPUS

    @property
    def number(self) -> int:
        """The number that ends its value, as in gpu:a100:2. Slurm takes none to mean 1."""
        last = re.split("[:=]", self.value)[-1]
        return int(last) if last.isdecimal() else 1


def parse(lines: Iterable[str]) -> list[Directive]:
    """A directive for each option in these lines, and for each resource in a list such as --gres.

    Raises GputrackError for text that is no option, or that has a line break.
    """
    parsed = []
    for line in lines:
        if not _LINE_OF_OPTIONS.fullmatch(line):
            raise GputrackError(f"{line!r} is not one sbatch option; try --sbatch=--qos=long")
        for option in _split_options(line):
            directive = _parse_option(option)
            if directive.name in _RESOURCE_LISTS:
                resources = directive.value.split(",")
                parsed += [Directive.of(directive.name, resource) for resource in resources]
            else:
                parsed.append(directive)
    return parsed


def _split_options(line: str) -> list[str]:
    """One line may hold several options, each with its value."""
    options: list[str] = []
    for word in _WORD.findall(line):
        if word.startswith("-"):
            options.append(word)
        else:
            options[-1] += f" {word}"
    return options


def _parse_option(option: str) -> Directive:
    match = _OPTION.fullmatch(option)
    if not match:
        raise GputrackError(f"{option!r} is not an sbatch option; try --sbatch=--qos=long")
    letter = match["letter"]
    name = _NAMES_BY_LETTER.get(letter, letter) if letter else _full_name(match["name"])
    return Directive(name, match["value"].strip("\"'"), option)


def _full_name(name: str) -> str:
    """sbatch takes any beginning of a name that no other name shares."""
    candidates = [known for known in _KNOWN_NAMES if known.startswith(name)]
    return candidates[0] if len(candidates) == 1 else name


def overridden(earlier: Sequence[Directive], later: Sequence[Directive]) -> list[Directive]:
    """Both in order, without the earlier directives whose subjects the later ones settle."""
    settled = {directive.subject for directive in later}
    surviving = [directive for directive in earlier if directive.subject not in settled]
    return [*surviving, *later]


def in_force(subject: str, directives: Sequence[Directive]) -> Directive | None:
    """The last directive on this subject, which is the one that holds, or None."""
    for directive in reversed(directives):
        if directive.subject == subject:
            return directive
    return None


def gpu_count(directives: Sequence[Directive]) -> int:
    """How many GPUs these ask for."""
    request = in_force("gpus", directives)
    return request.number if request else 0


def script_lines(directives: Sequence[Directive]) -> list[str]:
    """The #SBATCH lines. Resources share one line, as a second --gres would replace the first."""
    texts = [one.text for one in directives if one.name not in _RESOURCE_LISTS]
    for name in _RESOURCE_LISTS:
        resources = [one.value for one in directives if one.name == name]
        if resources:
            texts.append(Directive.of(name, ",".join(resources)).text)
    return [f"#SBATCH {text}" for text in texts]
