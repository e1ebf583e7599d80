"""The user's own directives are written for a worker. These edits fit them to other jobs."""

import math
import re
from dataclasses import dataclass
from typing import Any

TAG_LENGTH = 8  # the random end of a job's name
_WARNING_SECONDS = 120  # for a driver to cancel its jobs

_VALUE = r"""(?:"[^"]*"|'[^']*'|\S+)"""


def _option(short: str, long: str = "(?!)") -> str:
    """Return a pattern for options and their value, in forms such as -c4, -c 4 and --cpus-per-task=4."""
    return rf"(?<!\S)(?:-(?:{short})\s*|--(?:{long})[=\s]+)({_VALUE})"


def _resource(names: str) -> str:
    """Return a pattern for `name=value` in a list of resources, with the name as its group."""
    return rf"""(?:(?<![\w.-])|(?<=-l))({names})=(?:\d+(?::\d+)+|[^\s,:+'"\]]+)"""


_NAME = {
    "slurm": _option("J", "job-name"),
    "pbs": _option("N"),
    "sge": _option("N"),
    "lsf": _option("J(?!d )"),
}
# Patterns and their replacements. What is removed, dask-jobqueue's own lines ask for.
_CORES = {
    "slurm": {
        _option("c", "cpus-per-task"): "--cpus-per-task={cores}",
        _option("[nN]", r"ntasks[\w-]*|nodes|mincpus"): "",
    },
    "pbs": {
        _resource("ncpus|ppn|procs|ompthreads"): r"\1={cores}",
        r"(select|nodes|mpiprocs)=\d+": r"\1=1",
    },
    "sge": {r"(?<!\S)(-pe\s+\S+)\s+\S+": r"\1 {cores}"},
    "lsf": {_option("n(?![a-z])"): "-n {cores}", _resource("ptile"): r"\1={cores}"},
    "htcondor": {r"(?i)^(\+|MY\.)?request_?cpus$": ""},
}
_MEMORY = {
    "pbs": _resource("p?v?mem"),
    "sge": _resource(r"[hs]_(?:vmem|rss|data)|\w*mem_(?:free|req)|mem|memory|virtual_free|vf"),
}
_ONE_SMALL_CORE = {
    "slurm": {
        _option("G", r"mem|mem-per-[cg]pu|gres|gpus[\w-]*|cpus-per-gpu"): "",
        r"--exclusive(=\w+)?": "",
    },
    "pbs": {
        _MEMORY["pbs"]: r"\1={megabytes}MB",
        ":?" + _resource("n?gpus"): "",
        r"place=[\w:]*excl\w*": "",
    },
    "sge": {
        r"(?<!\S)-pe\s+\S+\s+\S+": "",
        _MEMORY["sge"]: r"\1={megabytes}M",
        _resource("gpus?|excl|exclusive"): "",
        r"(?<![^\s,])excl(usive)?(?![^\s,])": "",
    },
    "lsf": {
        _option("M|gpu"): "",
        r"(?<!\S)-x(?!\S)": "",
        r"(rusage\[[^\]]*?)\bmem=[\w.]+": r"\1mem={megabytes}MB",
    },
    "htcondor": {r"(?i)^(\+|MY\.)?request_?(memory|gpus)$": ""},
}
_WALLTIME = {
    "slurm": _option("t", "time"),
    "pbs": _resource("walltime"),
    "sge": _resource("[hs]_rt"),
    "lsf": _option("W(?!e)"),
    "htcondor": r"(?i)^allowed_execute_duration$",
}


@dataclass(frozen=True)
class DriverSize:
    """What a driver's job asks for. Without `memory`, in bytes, it has a worker's."""

    kind: str
    cores: int
    memory: int | None
    own_walltime: bool

    def directives(self, given: list[str] | dict[str, Any]) -> list[str] | dict[str, Any]:
        """Return the directives with a worker's size taken out, and all else as it was."""
        if isinstance(given, dict):
            return {key: value for key, value in given.items() if self.edited(key)}
        return [line for line in map(self.edited, given) if line]

    def edited(self, text: str) -> str:
        """Return one directive, or a list of resources, at this size; "" if nothing is left of it."""
        edits = _CORES[self.kind] | (_ONE_SMALL_CORE[self.kind] if self.memory else {})
        edits |= {_WALLTIME[self.kind]: ""} if self.own_walltime else {}
        megabytes = math.ceil((self.memory or 0) / 2**20)
        edited = text
        for pattern, replacement in edits.items():
            edited = re.sub(pattern, replacement.format(cores=self.cores, megabytes=megabytes), edited)
        return text if edited == text else _tidied(edited)


def with_soft_limit(header: str) -> str:
    """Add an `s_rt` to an SGE header. It sends a signal that can be caught, where `h_rt` only kills."""
    limits = list(re.finditer(r"(?<![\w.])(?:-l)?h_rt=(\d*(?::\d*){2}|\d+\b).*", header))
    if not limits or "s_rt=" in header:
        return header
    parts = reversed(limits[-1][1].split(":"))
    hard, end = sum(int(part or 0) * 60**place for place, part in enumerate(parts)), limits[-1].end()
    minutes, seconds = divmod(hard - min(_WARNING_SECONDS, hard // 4), 60)
    return f"{header[:end]}\n#$ -l s_rt={minutes // 60:02}:{minutes % 60:02}:{seconds:02}{header[end:]}"


def unrequested(kind: str, header: str, cores: int) -> list[str]:
    """Say which of a worker's sizes its header does not ask for, and how to ask.

    Each SGE site has its own names for them, and on PBS a `resource_spec` takes their place.
    """
    if kind not in _MEMORY:
        return []
    asks_for_cores = re.search(r"\s-pe\s" if kind == "sge" else _resource("ncpus|ppn|procs"), header)
    missing = {
        "memory or cluster.driver_memory": not re.search(_MEMORY[kind], header),
        "cores": cores > 1 and not asks_for_cores,
    }
    examples = {
        "sge": ['resource_spec = "m_mem_free=2G"', f'job_extra_directives = ["-pe smp {cores}"]'],
        "pbs": ["mem=2GB in resource_spec", f"ncpus={cores} in resource_spec"],
    }
    return [
        f"No directive asks {kind} for cluster.{keys}, so jobs get the queue's default. "
        f"Ask in your site's terms, such as {example}."
        for (keys, is_missing), example in zip(missing.items(), examples[kind], strict=True)
        if is_missing
    ]


def without_name(kind: str, given: list[str] | dict[str, Any]) -> tuple[str, list[str] | dict[str, Any]]:
    """Take out the directives that name a job, which would hide its tag. Return that name, and the rest."""
    if isinstance(given, dict):
        keys = [key for key in given if re.fullmatch(r"(?i)batch_name|(\+|MY\.)?JobBatchName", key)]
        names = [str(given[key]) for key in keys]
        return ["", *names][-1].strip("'\""), {key: given[key] for key in given if key not in keys}
    names = [name for line in given for name in re.findall(_NAME[kind], line)]
    rest = (re.sub(_NAME[kind], "", line).strip() for line in given)
    return ["", *names][-1].strip("'\""), [line for line in rest if line]


def _tidied(text: str) -> str:
    """Remove the commas, and the -l, that a removed resource leaves behind."""
    text = re.sub(r"(?<![^\s,]),+|,+(?!\S)", "", text)
    return re.sub(r"""(?<!\S)-l\s*(?:""|'')?\s*(?=-|$)""", "", text).strip()
