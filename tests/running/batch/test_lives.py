"""The lives of jobs, on every batch system, against fake commands and a fake clock."""

import re
import signal
from pathlib import Path

import dask.config
import pytest
from fake_batch import COMMANDS, REFUSALS
from helpers import ONE_DESIGN, write_study

import explorer
from explorer.errors import SweepError
from explorer.running.batch.scripts import JobScripts
from explorer.running.batch.workers import WorkerJobs
from explorer.study.schema import Cluster

every_system = pytest.mark.parametrize("kind", COMMANDS)
FIRST_ID = {"slurm": "101", "pbs": "101.head", "sge": "101", "lsf": "101", "htcondor": "101.0"}
HOLDS = {
    "slurm": "JobHeldUser",
    "pbs": "state H",
    "sge": "state hqw",
    "lsf": "suspended by LSF admin",
    "htcondor": "via condor_hold",
}


def cluster_table(kind, **changes):
    disk = {"disk": "1 GB"} if kind == "htcondor" else {}
    return {"kind": kind, "cores": 1, "memory": "1 GB", "interface": "lo"} | disk | changes


def strangers_job(id, place=""):
    """Another job of the same user, on a cube of the same name."""
    return {"id": id, "name": "oos-cube_0badf00d", "place": place, "state": "running"}


class Sweep:
    """The part of a driver that looks after jobs."""

    def __init__(self, fake, clock, wanted, **changes):
        scripts = JobScripts(Cluster(**cluster_table(fake.kind, **changes)), Path("cube.zarr").absolute())
        self.fake, self.clock = fake, clock
        self.jobs = WorkerJobs(scripts, "tls://127.0.0.1:1", Path("tls"), wanted)

    def wait(self, seconds):
        """Let time pass, with a worker connected for each running job. Return the last status."""
        for _ in range(max(1, seconds // 2)):
            running = [job.get("script", "") for job in self.fake.jobs if job["state"] == "running"]
            status = self.jobs.supervise(set(re.findall(r"--name (\S+)", " ".join(running))))
            self.clock.sleep(2)
        return status

    @property
    def ids(self):
        return [job["id"] for job in self.fake.jobs]


@pytest.fixture
def start(fake_system, clock):
    def start(kind, wanted=1, cluster=(), **settings):
        fake = fake_system(kind, **settings)
        return fake, Sweep(fake, clock, wanted, **dict(cluster))

    return start


@every_system
def test_a_whole_life(start, capsys, kind):
    fake, sweep = start(kind, wanted=2, jobs=[strangers_job(7)])
    assert sweep.wait(3600) == "waiting in the batch queue (jobs: 0 running, 0 starting, 2 queued)"
    assert fake.calls < 300
    _, first, second = fake.jobs

    first["state"] = "held"
    assert sweep.wait(3600).endswith("1 queued, 1 held)")
    (message,) = capsys.readouterr().err.splitlines()
    assert message.startswith(f"Worker job {FIRST_ID[kind]} is held")
    assert HOLDS[kind] in message

    first["state"], fake.down = "queued", True
    assert sweep.wait(3600).startswith(f"waiting for {kind} to answer")
    assert capsys.readouterr().err.count("No answer") == 1
    fake.down = False
    assert sweep.wait(60).endswith("2 queued)")

    first["state"] = second["state"] = "running"
    assert sweep.wait(60) == "jobs: 2 running, 0 starting, 0 queued"
    assert (sweep.ids, fake.cancelled) == ([7, 101, 102], [])

    fake.jobs.remove(first)
    assert sweep.wait(60) == "jobs: 1 running, 0 starting, 1 queued"
    fake.jobs[-1]["state"] = "ending"  # cancelled by somebody while it waited
    sweep.wait(60)
    assert sweep.ids == [7, 102, 104]

    sweep.jobs.cancel_all()
    assert sweep.ids == [7]
    assert "Could not" not in capsys.readouterr().err


@every_system
@pytest.mark.parametrize(
    "answer",
    [
        "{receipt}\nYou have 1200 core-hours left",
        "Project 1200.5: job 1200 of this month\n1200\n{receipt}\n1200",
        "Queued, with 1200 core-hours left",
        "",
    ],
)
def test_an_id_is_never_guessed(start, kind, answer):
    fake, sweep = start(kind, answer=answer, jobs=[strangers_job(1200)])
    assert sweep.wait(60).endswith("1 queued)")
    sweep.jobs.cancel_all()
    assert (sweep.ids, fake.cancelled) == ([1200], [(101, "")])


@pytest.mark.parametrize(
    ("kind", "answer", "place"),
    [
        ("slurm", "{id}", ""),
        ("slurm", "{id};other", "other"),
        ("slurm", "Submitted batch job 1200\n{receipt}", ""),
        ("sge", "{id}", ""),
        ("htcondor", "{id}.0 - {id}.0", ""),
    ],
)
def test_terse_and_double_receipts(start, kind, answer, place):
    fake, sweep = start(kind, answer=answer, place=place)
    sweep.wait(60)
    sweep.jobs.cancel_all()
    assert fake.cancelled == [(101, place)]


@pytest.mark.parametrize("loses_answers", [False, True])
@pytest.mark.parametrize(
    ("kind", "cluster", "variable"),
    [
        ("slurm", {"job_extra_directives": ["-M other"]}, None),
        ("slurm", {"job_extra_directives": ["--qos=low --clusters=here,other"]}, None),
        ("slurm", {"job_extra_directives": ["--clusters all"]}, None),
        ("slurm", {}, "SBATCH_CLUSTERS"),
        ("pbs", {"queue": "short@other"}, None),
        ("htcondor", {}, None),
    ],
)
def test_jobs_elsewhere_are_followed_there(start, monkeypatch, kind, cluster, variable, loses_answers):
    with dask.config.set({"jobqueue.htcondor.submit-command-extra": ["-name", "other"]}):
        fake, sweep = start(kind, 1, cluster, place="other", loses_answers=loses_answers)
        fake.jobs.append(strangers_job(101))
        if variable:
            monkeypatch.setenv(variable, "other")
        assert sweep.wait(60).endswith("1 queued)")
        sweep.jobs.cancel_all()
    assert (fake.jobs, fake.cancelled) == ([strangers_job(101)], [(101, "other")])


@every_system
def test_an_outage_at_the_start_and_at_a_replacement_is_waited_out(start, kind):
    fake, sweep = start(kind, wanted=2, down=True)
    for ids in ([101, 102], [103, 104]):
        assert sweep.wait(1200).startswith(f"waiting for {kind} to answer")
        fake.down = False
        assert sweep.wait(90).endswith("2 queued)")
        assert sweep.ids == ids
        for job in fake.jobs:
            job["state"] = "running"
        sweep.wait(2)
        fake.jobs, fake.down = [], True


@every_system
def test_an_outage_without_end_is_an_error(start, capsys, kind):
    _, sweep = start(kind, down=True)
    with pytest.raises(SweepError, match=f"{kind} has taken no job for 30 minutes"):
        sweep.wait(2000)
    sweep.jobs.cancel_all()
    assert re.search(r"Look for a job named oos-cube_\w{8}: it may have been queued", capsys.readouterr().err)


@every_system
@pytest.mark.parametrize("seconds", [0, 60])
def test_a_job_whose_answer_was_lost_is_found_by_name(start, kind, seconds):
    _, sweep = start(kind, loses_answers=True, jobs=[strangers_job(7)])
    sweep.wait(seconds)
    assert sweep.ids == [7, 101]
    sweep.jobs.cancel_all()
    assert sweep.ids == [7]


@every_system
def test_a_lost_job_that_the_user_named_is_reported_and_later_ones_are_tagged(start, capsys, kind):
    rename = (
        {"batch_name": "mine"}
        if kind == "htcondor"
        else ["-N mine" if "qsub" in COMMANDS[kind] else "-J mine"]
    )
    fake, sweep = start(kind, 1, {"job_extra_directives": rename}, loses_answers=True)
    sweep.wait(600)
    assert [job["name"][:5] for job in fake.jobs] == ["mine", "mine_"]
    sweep.jobs.cancel_all()
    assert sweep.ids == [101]
    assert "Look for a job named mine" in capsys.readouterr().err


@every_system
def test_a_job_that_is_queued_late_is_cancelled_too(start, kind):
    fake, sweep = start(kind, loses_answers=True)
    sweep.wait(0)
    late, fake.loses_answers = fake.jobs.pop(), False
    sweep.wait(60)
    assert sweep.ids == [102]
    fake.jobs.append(late)
    sweep.jobs.cancel_all()
    assert not fake.jobs


@every_system
def test_a_refusal_is_not_waited_out(start, capsys, kind):
    _, sweep = start(kind, refuses=True)
    with pytest.raises(SweepError, match=re.escape(REFUSALS[kind])):
        sweep.wait(0)
    sweep.jobs.cancel_all()
    assert not capsys.readouterr().err


@every_system
@pytest.mark.parametrize("fault", ["down", "forbids_cancelling"])
def test_jobs_that_cannot_be_cancelled_are_named(start, capsys, kind, fault):
    fake, sweep = start(kind)
    sweep.wait(0)
    setattr(fake, fault, True)
    sweep.jobs.cancel_all()
    messages = capsys.readouterr().err
    assert f"Could not cancel job {FIRST_ID[kind]}: " in messages
    setattr(fake, fault, False)
    fake.run(messages.partition("Run: ")[2].split())
    assert not fake.jobs


@every_system
def test_cancelling_waits_out_a_short_outage(start, clock, capsys, kind):
    fake, sweep = start(kind)
    sweep.wait(0)
    fake.down, clock.alarms[clock.now + 20] = True, lambda: setattr(fake, "down", False)
    sweep.jobs.cancel_all()
    assert not fake.jobs
    assert "Could not" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("slurm", "launch failed requeued held"),
        ("pbs", "too many failed attempts to run"),
        ("sge", "Eqw, .* can't chdir to /gone"),
        ("htcondor", "Cannot access initial working directory /gone"),
    ],
)
def test_jobs_that_the_system_cannot_start_are_explained_and_replaced(start, capsys, kind, reason):
    fake, sweep = start(kind)
    sweep.wait(0)
    for id in (101, 102):
        fake.jobs[0]["state"] = "failed"
        assert sweep.wait(60).endswith("1 held)")
        sweep.wait(400)
        assert re.search(f"job {id}.* is held: .*{reason}", capsys.readouterr().err)
        assert sweep.ids == [id + 1]
    fake.jobs[0]["state"] = "failed"
    with pytest.raises(SweepError, match=reason):
        sweep.wait(400)
    assert not fake.jobs


@every_system
def test_a_running_job_that_is_held_is_explained_and_replaced(start, capsys, kind):
    fake, sweep = start(kind)
    for state in ("running", "held"):
        sweep.wait(2)
        fake.jobs[0]["state"] = state
    sweep.wait(2)
    assert HOLDS[kind] in capsys.readouterr().err
    assert sweep.ids == [102]


@every_system
@pytest.mark.parametrize("fault", ["down", "loses_answers"])
def test_the_driver_is_submitted_once_through_an_outage(fake_system, clock, command, kind, fault):
    fake = fake_system(kind, **{fault: True})
    clock.alarms[clock.now + 300] = lambda: setattr(fake, fault, False)
    study = write_study("study.toml", {"axes": ONE_DESIGN, "cluster": cluster_table(kind)})
    assert command("sweep", study, "--submit").stdout.startswith(f"Submitted job {FIRST_ID[kind]}\n")
    assert [job["id"] for job in fake.jobs] == [101]


@every_system
def test_the_users_own_name_is_kept_and_never_taken_for_an_id(start, kind):
    namesake = strangers_job(7) | {"name": "mine"}
    fake, sweep = start(kind, cluster={"job_name": "mine"}, jobs=[namesake])
    assert sweep.wait(60).endswith("1 queued)")
    assert [job["name"] for job in fake.jobs] == ["mine", "mine"]
    sweep.jobs.cancel_all()
    assert sweep.ids == [7]


@pytest.mark.parametrize("cluster", [{}, {"job_name": "mine"}, {"queue": "short@other"}])
def test_a_pbs_job_is_followed_to_another_server(start, cluster):
    fake, sweep = start("pbs", wanted=2, cluster=cluster, place="other" if "queue" in cluster else "")
    sweep.wait(2)
    first, second = fake.jobs
    first["moved"] = second["moved"] = True
    assert sweep.wait(600).endswith("2 queued)")
    first["state"] = "held"
    assert sweep.wait(60).endswith("1 queued, 1 held)")
    fake.peer_down = True
    assert sweep.wait(600).startswith("waiting for pbs to answer")
    assert (sweep.ids, fake.cancelled) == ([101, 102], [])
    fake.peer_down = False
    fake.jobs.remove(first)
    sweep.wait(60)
    assert sweep.ids == [102, 103]
    sweep.jobs.cancel_all()
    assert sweep.ids == []


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"])
def test_a_signal_at_a_limit_leaves_no_job_and_no_key(fake_system, monkeypatch, capsys, name):
    fake, number = fake_system("lsf"), getattr(signal, name)
    answer = fake.run

    def run(words, text=""):
        is_due = words[0] == "bsub" or (words[0] == "bkill" and name == "SIGXCPU")  # that one repeats
        if is_due:
            assert signal.getsignal(number) != signal.SIG_DFL
            signal.raise_signal(number)
        return answer(words, text)

    monkeypatch.setattr("explorer.running.batch.system.run", run)
    with pytest.raises(KeyboardInterrupt):
        explorer.sweep({"axes": ONE_DESIGN, "cluster": cluster_table("lsf")}, "cube.zarr")
    assert (fake.jobs, fake.cancelled) == ([], [(101, "")])
    assert not list(Path().rglob("*.pem"))
    assert "Interrupted" in capsys.readouterr().err
    assert signal.getsignal(number) == signal.SIG_DFL


@pytest.mark.parametrize(
    ("kind", "changes", "keys"),
    [
        ("sge", {}, ["memory"]),
        ("sge", {"cores": 4, "resource_spec": "h_vmem=2G"}, ["cores"]),
        ("sge", {"cores": 4, "job_extra_directives": ["-pe smp 4", "-l m_mem_free=1G"]}, []),
        ("pbs", {"cores": 4}, []),
        ("pbs", {"cores": 4, "resource_spec": "select=1"}, ["memory", "cores"]),
        ("slurm", {"cores": 4}, []),
    ],
)
def test_a_size_that_reaches_no_directive_gets_a_notice(fake_system, command, kind, changes, keys):
    fake_system(kind)
    study = write_study("study.toml", {"axes": ONE_DESIGN, "cluster": cluster_table(kind, **changes)})
    assert (
        re.findall(r"No directive asks \w+ for cluster.(\w+)", command("sweep", study, "--submit").stderr)
        == keys
    )
