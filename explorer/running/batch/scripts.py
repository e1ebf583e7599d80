"""Job scripts. dask-jobqueue writes them, from the study and the user's own configuration.

It pastes values in as they are, so whatever is a path or a name is quoted here first. A job opens
its own log, because each batch system reads its own patterns into the name of an output file.
"""

import inspect
import re
import secrets
import shlex
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.config
from dask.utils import parse_bytes

from explorer.errors import InputError
from explorer.running.batch.directives import (
    TAG_LENGTH,
    DriverSize,
    unrequested,
    with_soft_limit,
    without_name,
)
from explorer.running.batch.jobqueue import JOB_CLASSES, core
from explorer.running.tasks.progress import say
from explorer.study.schema import Cluster

_WORKER_PROCESS = "explorer.running.batch.worker_process"
_OURS = ("kind", "jobs", "log_directory", "scheduler_options", "driver_walltime", "driver_memory")
_QUOTED = ("queue", "account", "project", "interface", "local_directory", "python")


@dataclass(frozen=True)
class JobScripts:
    """The scripts for the jobs of one cube."""

    cluster: Cluster
    cube: Path
    always_tags: bool = False  # even a name that the user gave, once an answer has been lost

    def setting(self, key: str) -> Any:
        """Return a value from the study, or else from the user's jobqueue configuration."""
        given = getattr(self.cluster, key, None)
        return dask.config.get(f"jobqueue.{self.cluster.kind}.{key}", None) if given is None else given

    @property
    def folder(self) -> Path:
        """Where the scripts, logs and certificates go."""
        chosen = self.setting("log_directory")
        name = f"{self.cube.name}.jobs"
        return Path(chosen, name).expanduser().absolute() if chosen else self.cube.with_name(name)

    def log(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def check_submittable(self) -> None:
        """Refuse, before any work, a cluster that is ill described or not within reach."""
        command = shlex.split(self.sample().submit_command)[0]
        if shutil.which(command) is None:
            raise InputError(
                f"cluster.kind = {self.cluster.kind!r}, but there is no {command} command here. "
                "Run this on a login node, or pass --workers N to run on this machine."
            )

    def warn_of_unrequested(self) -> None:
        """Say so if the jobs' cores or memory reach no directive."""
        for notice in unrequested(self.cluster.kind, self.sample().job_header, self.setting("cores")):
            say(notice)

    def sample(self) -> Any:
        """Return a worker job as it will be, but for the address and the certificates' folder."""
        return self.worker("worker-1", "tls://DRIVER:PORT", self.folder / "tls")

    def worker(self, name: str, scheduler: str, certificates: Path) -> Any:
        """Return a job of one process, with a thread for each core: kernels release the GIL."""
        given = self.cluster.worker_extra_args
        extra = list(map(shlex.quote, given)) if given else self.setting("worker_extra_args") or []
        ours = [
            *("--protocol", "tls", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            *("--tls-ca-file", certificates / "cert.pem", "--tls-cert", certificates / "cert.pem"),
            *("--tls-key", certificates / "key.pem", "--preload", _WORKER_PROCESS),
        ]
        words = ["--worker-class", f"{_WORKER_PROCESS}.OneAddressWorker", *extra]
        return self._job(name, scheduler, worker_extra_args=words + [shlex.quote(str(word)) for word in ours])

    def driver(self, name: str, arguments: Sequence[str], cores: int | None) -> Any:
        """Return a job that runs `oos-explorer` with these arguments, alone if given `cores`."""
        command = f"cd {shlex.quote(str(Path.cwd()))} && {self._python} -m explorer {shlex.join(arguments)}"
        job = self._job(name, "", command, **self._driver_options(cores))
        if self.cluster.kind == "sge" and not any("s_rt" in skipped for skipped in job.job_directives_skip):
            job.job_header = with_soft_limit(job.job_header)
        return job

    def _driver_options(self, cores: int | None) -> dict[str, Any]:
        """Return every setting that gives a job its size, as the driver needs it."""
        cluster, directives = self.cluster, self._options()["job_extra_directives"]
        memory = None if cores else parse_bytes(cluster.driver_memory)
        size = DriverSize(cluster.kind, cores or 1, memory, bool(cluster.driver_walltime))
        particular = {
            "job_cpu": None,
            "ncpus": None,
            "resource_spec": size.edited(self.setting("resource_spec") or "") or None,
            **({"job_mem": None, "mem": None} if memory else {}),
        }
        accepted = inspect.signature(JOB_CLASSES[cluster.kind]).parameters
        return {key: value for key, value in particular.items() if key in accepted} | {
            "cores": size.cores,
            "memory": memory or self.setting("memory"),
            "walltime": cluster.driver_walltime or self.setting("walltime"),
            "job_extra_directives": size.directives(directives),
        }

    @property
    def _python(self) -> str:
        """`exec` lets signals reach Python; -P keeps the working directory off its import path."""
        configured = None if self.cluster.python else self.setting("python")  # may be a whole command
        return f"{configured or 'exec ' + shlex.quote(self.cluster.python or sys.executable)} -P"

    def _job(self, name: str, scheduler: str, command: str | None = None, **overrides: Any) -> Any:
        kind = self.cluster.kind
        open_log = f"exec >>{shlex.quote(str(self.log(name)))} 2>&1 || exit 1"
        options = self._options() | overrides
        options |= {"job_script_prologue": [open_log, *(self.setting("job_script_prologue") or [])]}
        options |= self._named(options["job_extra_directives"])
        _adapt_to_system(kind, options)
        # dask-jobqueue fills each None from its configuration, and would create a log directory in a dry run.
        unset = ["log_directory", *(key for key, value in options.items() if value is None)]
        with dask.config.set({f"jobqueue.{kind}.{key.replace('_', '-')}": None for key in unset}):
            job = JOB_CLASSES[kind](scheduler, name=name, nanny=False, **options)
        if kind == "htcondor":  # its whole script is one command, in which $ starts a macro
            whole = (
                "; ".join([*options["job_script_prologue"], command]) if command else job._command_template
            )
            job._command_template = whole.replace("$", "$(DOLLAR)")
        elif command:
            job._command_template = command
        return job

    def _named(self, directives: list[str] | dict[str, Any]) -> dict[str, Any]:
        """Keep a name that the user gave. Ours has a tag, by which a job is found if its id never comes."""
        directed, rest = without_name(self.cluster.kind, directives)
        configured = None if self.setting("name") == "dask-worker" else self.setting("name")
        given = directed or self.cluster.job_name or configured
        tagged = f"{given or f'oos-{_plain(self.cube.stem)[:40]}'}_{secrets.token_hex(TAG_LENGTH // 2)}"
        name = given if given and not self.always_tags else tagged
        if isinstance(rest, dict):
            return {"job_name": _plain(name), "job_extra_directives": rest | {"batch_name": _plain(name)}}
        return {"job_name": shlex.quote(name), "job_extra_directives": rest}

    def _options(self) -> dict[str, Any]:
        kind, options = self.cluster.kind, self.cluster.given(*_OURS)
        for key in ("cores", "memory", *(["disk"] if kind == "htcondor" else [])):
            if self.setting(key) is None:
                raise InputError(
                    f"cluster.{key} is required, in the study or in your jobqueue configuration."
                )
        for key in ("memory", "disk", "driver_memory"):
            _check_size(key, self.setting(key))
        options |= {key: shlex.quote(options[key]) for key in _QUOTED if key in options}
        if kind in ("sge", "lsf") and "account" in options:
            options.setdefault("project", options.pop("account"))
        if kind == "lsf" and "project" in options:  # dask-jobqueue quotes this one itself
            options["project"] = (self.cluster.project or self.cluster.account or "").replace('"', '""')
        return options | {
            "python": self._python,
            "processes": 1,
            "walltime": self.setting("walltime"),
            "job_extra_directives": self._directives(),
        }

    def _directives(self) -> list[str] | dict[str, Any]:
        kind, given = self.cluster.kind, self.setting("job_extra_directives")
        if given and isinstance(given, dict) != (kind == "htcondor"):
            shape = "a table" if kind == "htcondor" else "a list"
            raise InputError(f"cluster.job_extra_directives must be {shape} for {kind}.")
        if kind == "htcondor":
            return dict(given or {})
        ours = ["-o /dev/null", *(["-j oe"] if kind == "pbs" else [])]
        if kind == "sge" and not any("-S" in line.split() for line in given or []):
            # A queue may ignore the script's first line, and start it with csh.
            shell = re.match(r"#!\s*(/\S*/(?:ba|z|k)sh)\b", self.setting("shebang") or "")
            ours.append(f"-S {shell[1] if shell else '/bin/bash'}")
        return [*ours, *(given or [])]


def _plain(name: str) -> str:
    return re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)


def _adapt_to_system(kind: str, options: dict[str, Any]) -> None:
    """Give the study's keys one meaning on every batch system, and refuse those that have none."""
    walltime = options.pop("walltime")
    clock = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", str(walltime))
    days, hours, minutes, seconds = (int(part or 0) for part in clock.groups()) if clock else (0, 0, 0, 0)
    hours += 24 * days
    if kind == "htcondor":
        ours = {"allowed_execute_duration": 3600 * hours + 60 * minutes + seconds} if clock else {}
        if "account" in options:
            ours["accounting_group"] = options.pop("account")
        options["job_extra_directives"] = ours | options["job_extra_directives"]
    elif kind == "lsf" and clock:
        options["walltime"] = "{:02}:{:02}".format(*divmod(60 * hours + minutes + bool(seconds), 60))
    else:
        options["walltime"] = f"{hours:02}:{minutes:02}:{seconds:02}" if clock else walltime
    accepted = {*inspect.signature(JOB_CLASSES[kind]).parameters, *inspect.signature(core.Job).parameters}
    if foreign := [key for key in options if key not in accepted]:
        raise InputError(f"cluster.{foreign[0]} has no meaning for {kind}. Use job_extra_directives.")


def _check_size(key: str, size: object) -> None:
    try:
        enough = size is None or parse_bytes(str(size)) >= 10**6
    except ValueError:
        enough = False
    if not enough:
        raise InputError(
            f"cluster.{key} = {size!r} is not allowed. Give a size with a unit, such as '16 GB'."
        )
