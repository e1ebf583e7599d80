"""Stand-ins for the commands of five batch systems.

They keep a queue and run nothing. Their words follow each system's manual, or the messages in its
programs. An option that they do not expect fails the test.
"""

import contextlib
import io
import re
from dataclasses import dataclass, field
from pathlib import Path

from explorer.running.batch.commands import Answer

OUTAGES = {
    "slurm": "{command}: error: Socket timed out on send/recv operation",
    "pbs": "Connection refused\n{command}: cannot connect to server head (errno=111)",
    "sge": "error: commlib error: got select error (Connection refused)\n"
    'error: unable to send message to qmaster using port 6444 on host "head": got send error',
    "lsf": "batch system daemon not responding ... still trying",
    "htcondor": "ERROR: Can't find address of local schedd",
}
REFUSALS = {
    "slurm": "sbatch: error: Batch job submission failed: Invalid partition name specified",
    "pbs": "qsub: Unknown queue",
    "sge": 'Unable to run job: Job was rejected because job requests unknown queue "absent".',
    "lsf": "absent: No such queue. Job not submitted.",
    "htcondor": "ERROR: Failed to commit job submission into the queue.",
}
NAMES = {
    "slurm": r"#SBATCH -J (.*)",
    "pbs": r"#PBS -N (.*)",
    "sge": r"#\$ -N (.*)",
    "lsf": r"#BSUB -J (.*)",
    "htcondor": r"batch_name = (.*)",
}


class Failure(Exception):
    pass


def option(words, flag, default=""):
    """Take an option and its value out of the words."""
    if flag not in words:
        return default
    at = words.index(flag)
    value = words[at + 1]
    del words[at : at + 2]
    return value


def submit(fake, words):
    place = option(words, "-name") or fake.place
    (script,) = [fake.stdin] if fake.kind == "lsf" else [Path(word).read_text() for word in words]
    if fake.refuses:
        raise Failure(REFUSALS[fake.kind])
    id, name = fake.next, re.findall(NAMES[fake.kind], script)[-1].strip("'")
    fake.next += 1
    fake.jobs.append({"id": id, "name": name, "place": place, "state": "queued", "script": script})
    if fake.loses_answers:
        raise fake.outage()
    receipt = {
        "slurm": f"Submitted batch job {id}" + (f" on cluster {place}" if place else ""),
        "pbs": f"{id}.{place or 'head'}",
        "sge": f'Your job {id} ("{name}") has been submitted',
        "lsf": f"Job <{id}> is submitted to default queue <normal>.",
        "htcondor": f"Submitting job(s).\n1 job(s) submitted to cluster {id}.",
    }[fake.kind]
    print(fake.answer.format(receipt=receipt, id=id))


def cancel(fake, words):
    default = option(words, "-M") or option(words, "-name")
    if fake.forbids_cancelling:
        raise Failure(f"{fake.command}: Access/permission denied")
    unknown = []
    for word in words:
        id, place = int(re.match(r"\d+", word)[0]), word.partition("@")[2] or default
        found = [job for job in fake.jobs_on(place) if job["id"] == id]
        fake.cancelled.append((id, place))
        fake.jobs = [job for job in fake.jobs if job not in found]
        unknown += [] if found else [word]
    if unknown and fake.kind != "slurm":
        complaint = {
            "pbs": "qdel: Unknown Job Id {}",
            "sge": 'denied: job "{}" does not exist',
            "lsf": "Job <{}>: Job has already finished",
            "htcondor": "Job {} not found",
        }[fake.kind]
        raise Failure("\n".join(map(complaint.format, unknown)))


def squeue(fake, words):
    place = option(words, "-M")
    assert option(words, "--user")
    assert words == ["--all", "--format=%i|%T|%r|%j"]
    states = {
        "queued": "PENDING|Priority",
        "running": "RUNNING|None",
        "held": "PENDING|JobHeldUser",
        "failed": "PENDING|launch failed requeued held",
        "ending": "COMPLETING|None",
    }
    for each in ["here", "other"] if place == "all" else [place]:
        print(f"CLUSTER: {each}\n" * bool(each) + "JOBID|STATE|REASON|NAME")
        for job in fake.jobs_on(each):
            print(f"{job['id']}|{states[job['state']]}|{job['name']}")


def qselect(fake, words):
    place = option(words, "-q").removeprefix("@")
    assert option(words, "-u")
    assert not words
    for job in fake.jobs_on(place):
        if not job.get("moved"):  # state M
            print(f"{job['id']}.{place or 'head'}")


def pbs_qstat(fake, words):
    assert words.pop(0) == "-f"
    states = {"queued": "Q", "running": "R", "held": "H", "failed": "H", "ending": "E"}
    complaints = []
    for word in words:
        id, _, place = word.partition("@")
        job = next((job for job in fake.jobs_on(place) if id.startswith(f"{job['id']}.")), None)
        if not job or (job.get("moved") and fake.peer_down):
            complaints.append(str(fake.outage()) if job else f"qstat: Unknown Job Id {id}")
            continue
        print(f"Job Id: {id}\n    Job_Name = {job['name']}\n    job_state = {states[job['state']]}")
        if job["state"] == "failed":
            print("    comment = job held, too many fai\n\tled attempts to run")
        print("    Rerunable = True\n")
    if complaints:
        raise Failure("\n".join(complaints))


def sge_qstat(fake, words):
    if id := option(words, "-j"):
        (job,) = [job for job in fake.jobs_on("") if job["id"] == int(id)]
        print(f"{'=' * 62}\njob_number:                 {id}")
        if job["state"] == "failed":
            print("error reason    1:          01/05/2021 10:00:00 [1000:77]: error: can't chdir to /gone")
        return
    assert option(words, "-u")
    assert words == ["-r"]
    states = {"queued": "qw", "running": "r", "held": "hqw", "failed": "Eqw", "ending": "dr"}
    if fake.jobs_on(""):
        print(f"job-ID  prior   name       user         state submit/start at     queue  slots\n{'-' * 80}")
    for job in fake.jobs_on(""):
        start = f"{job['id']:7} 0.55500 {job['name'][:10]:10} me           {states[job['state']]:5}"
        print(f"{start} 01/05/2021 10:00:00            1\n       Full jobname:     {job['name']}")
        print("       Hard Resources:   h_rt=1800 (0.000000)\n       Soft Resources:   ")


def bjobs(fake, words):
    if id := option(words, "-p"):
        print("JOBID   USER    STAT  QUEUE      FROM_HOST   JOB_NAME   SUBMIT_TIME")
        print(f"{id}     me      PSUSP normal     head        *_name     Jan  5 10:00")
        print(" Job was suspended by LSF admin or root while pending;")
        return
    assert option(words, "-u")
    assert words == ["-noheader", "-o", "jobid stat job_name"]
    if not fake.jobs_on(""):
        raise Failure("No unfinished job found")
    states = {"queued": "PEND", "running": "RUN", "held": "PSUSP", "ending": "ZOMBI"}
    for job in fake.jobs_on(""):
        print(job["id"], states[job["state"]], job["name"])


def condor_q(fake, words):
    place = option(words, "-name")
    assert words[1:] == ["-af:j", "JobStatus", "HoldReasonCode", "JobBatchName", "HoldReason"]
    states = {
        "queued": "1 undefined {} undefined",
        "running": "2 undefined {} undefined",
        "held": "5 1 {} via condor_hold (by user me)",
        "failed": "5 14 {} Cannot access initial working directory /gone: No such file or directory",
        "ending": "3 undefined {} undefined",
    }
    for job in fake.jobs_on(place):
        print(f"{job['id']}.0", states[job["state"]].format(job["name"]))


COMMANDS = {
    "slurm": {"sbatch": submit, "scancel": cancel, "squeue": squeue},
    "pbs": {"qsub": submit, "qdel": cancel, "qselect": qselect, "qstat": pbs_qstat},
    "sge": {"qsub": submit, "qdel": cancel, "qstat": sge_qstat},
    "lsf": {"bsub": submit, "bkill": cancel, "bjobs": bjobs},
    "htcondor": {"condor_submit": submit, "condor_rm": cancel, "condor_q": condor_q},
}


@dataclass
class FakeSystem:
    """A queue, and the ways in which its system misbehaves just now."""

    kind: str
    place: str = ""  # where submissions go
    answer: str = "{receipt}"
    down: bool = False
    peer_down: bool = False  # the PBS server that jobs are moved to
    loses_answers: bool = False
    refuses: bool = False
    forbids_cancelling: bool = False
    jobs: list = field(default_factory=list)
    cancelled: list = field(default_factory=list)
    next: int = 101
    calls: int = 0

    def jobs_on(self, place):
        return [job for job in self.jobs if job["place"] == place]

    def outage(self):
        return Failure(OUTAGES[self.kind].format(command=self.command))

    def run(self, words, text=""):
        """Take the place of `commands.run`."""
        self.command, self.stdin = words[0], text
        self.calls += 1
        with contextlib.redirect_stdout(io.StringIO()) as output:
            try:
                if self.down:
                    raise self.outage()
                COMMANDS[self.kind][self.command](self, list(words[1:]))
            except Failure as failure:
                return Answer(self.command, True, output.getvalue(), f"{failure}\n")
        return Answer(self.command, False, output.getvalue())
