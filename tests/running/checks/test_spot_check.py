import json
import os
from pathlib import Path

import pytest
from helpers import ONE_DESIGN, contents, write_study
from module_types import TYPES

import explorer
from explorer.cube.spot_check_record import Fault, Outcome, spot_check_in_words
from explorer.running.checks import spot_check
from explorer.running.sweeps import submission as submitting
from explorer.running.sweeps.driver import with_spot_check
from explorer.study.loading import load_study

GOOD = {"axes": ONE_DESIGN | {"mtbf": [20000, 40000]}}
UNSAFE = {"mtbf": [6000, 2e5], "n_modules": 180, "launch_interval": "20 d", "lead_time": "390 d"}


@pytest.fixture(autouse=True)
def _as_for_users(monkeypatch):
    monkeypatch.delenv("OOS_EXPLORER_SPOT_CHECK")


def outcome(cube):
    return json.loads(cube.attrs["spot_check"])


def kill_in_the_check(monkeypatch, study, path):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(spot_check, "simulate_on_threads", interrupt)
        with pytest.raises(KeyboardInterrupt):
            explorer.sweep(study, path)


def test_all_is_well_in_one_line(capsys, command):
    assert outcome(explorer.sweep(GOOD, "a.zarr"))["designs"] == 2
    (line,) = (line for line in capsys.readouterr().err.splitlines() if "check" in line)
    assert line.startswith("Spot check passed")
    assert line in " ".join(command("status", "a.zarr").stdout.split())
    assert json.loads(command("status", "a.zarr", "--json").stdout)["spot_check"]["alarm"] is False


def test_an_alarm_says_how_much_where_and_what_to_do(command):
    study = write_study("s.toml", {"axes": UNSAFE | {"capacity": 193}, "output": {"results": ["mean_wait"]}})
    result = command("sweep", study)
    assert result.exit_code == 0
    for words in ("would mislead", "fill rate is", "points too high", "at mtbf 250 d", 'model = "refined"'):
        assert words in " ".join(result.stdout.split())
    (fault,) = (
        each for each in outcome(explorer.open_cube("s.zarr"))["faults"] if each["result"] == "fill_rate"
    )
    assert (fault["model"], fault["simulated"]) == pytest.approx((0.86, 0.37), abs=0.02)


@pytest.mark.parametrize(("wait", "strong"), [(113, False), (87, False), (140, True), (70, True)])
def test_strong_words_are_for_large_errors(wait, strong):
    fault = Fault("mean_wait", 1, wait, 100, 0.5, {"lead_time": [2160, 2160]}, {})
    attrs = {"model": "refined", "spot_check": Outcome(32, 0, 0.006, 0.13, 0.005, [fault]).to_json()}
    words = spot_check_in_words(attrs)
    assert ("mislead" in words) == strong
    assert all(
        part in words for part in ("32 designs", "0.6%", f"{abs(wait - 100)}% too", "90 d", "--confirm")
    )


def test_an_error_within_the_noise_is_no_alarm(monkeypatch):
    monkeypatch.setitem(spot_check.TOLERANCES, "mean_wait", 1e-6)
    found = outcome(explorer.sweep({"axes": ONE_DESIGN | {"fill_rate_req": 0.99}}, "a.zarr"))
    assert found["worst_error"] > 1e-6
    assert not found["alarm"]


def test_a_few_hard_designs_are_found_among_many(monkeypatch):
    monkeypatch.setattr(spot_check, "_MOST_SIMULATED", 3)
    axes = UNSAFE | {"mtbf": [*range(20000, 200000, 100), 6000], "capacity": 193}
    faults = outcome(explorer.sweep({"axes": axes}, "a.zarr"))["faults"]
    assert {json.dumps(fault["ranges"]) for fault in faults} == {'{"mtbf": [6000.0, 6000.0]}'}


@pytest.mark.parametrize(
    "study",
    [
        {"axes": ONE_DESIGN | {"servicers": 2, "deadline": "3 d", "launch_limit": [12, "none"]}},
        {"axes": ONE_DESIGN | {"mtbf": [1e4, 2e4]}, "modules": TYPES},
        {
            "model": "refined",
            "axes": {name: value for name, value in ONE_DESIGN.items() if name != "mtbf"},
            "sample": {"num": 2, "ranges": {"mtbf": {"start": 2e4, "stop": 4e4}}},
        },
    ],
)
def test_wider_systems_types_and_samples_are_checked(study):
    found = outcome(explorer.sweep(study, "a.zarr"))
    assert (found["designs"], found["alarm"]) == (2, False)


def test_designs_that_would_take_long_are_passed_over(capsys):
    explorer.sweep({"axes": ONE_DESIGN | {"n_modules": 10**6, "mtbf": 5e7}}, "a.zarr")
    assert "nothing was checked, as the sampled designs would take too long" in capsys.readouterr().err


def test_the_next_run_completes_a_killed_check_to_the_same_bytes(monkeypatch, command):
    kill_in_the_check(monkeypatch, GOOD, "killed.zarr")
    status = command("status", "killed.zarr")
    assert (status.exit_code, "Spot check: not done yet" in status.stdout) == (0, True)
    explorer.sweep(GOOD, "killed.zarr")
    explorer.sweep(GOOD, "whole.zarr", workers=1)
    explorer.sweep(GOOD, "reused.zarr", reuse="whole.zarr")
    assert contents("killed.zarr") == contents("whole.zarr") == contents("reused.zarr")


def test_a_finished_cube_that_owes_no_check_or_cannot_be_written_is_untouched(monkeypatch):
    explorer.sweep(GOOD, "plain.zarr", spot_check=False)
    kill_in_the_check(monkeypatch, GOOD, "locked.zarr")
    before = contents(".")
    explorer.sweep(GOOD, "plain.zarr")
    monkeypatch.setattr(os, "access", lambda *_, **__: False)  # root may write anywhere
    explorer.sweep(GOOD, "locked.zarr")
    assert contents(".") == before


def test_it_is_turned_off_by_an_argument_a_key_or_a_flag(command):
    assert "spot_check" not in explorer.sweep(GOOD, "a.zarr", spot_check=False).attrs
    assert "spot_check" not in explorer.sweep(GOOD | {"output": {"spot_check": False}}, "b.zarr").attrs
    assert "Spot check" not in command("sweep", write_study("c.toml", GOOD), "--no-spot-check").stdout
    with pytest.raises(ValueError, match="spot_check = 'no' is not allowed"):
        explorer.sweep(GOOD, "d.zarr", spot_check="no")


def test_a_submitted_driver_gets_the_flag():
    file = write_study("s.toml", GOOD | {"cluster": {"kind": "slurm", "cores": 1, "memory": "1 GB"}})
    study, path = with_spot_check(load_study(file), False), Path("s.zarr").resolve()
    arguments = submitting.driver_arguments(study, path, None, None)
    job = submitting.job_scripts(study, path).driver("driver", arguments, None)
    assert "--no-spot-check" in job.job_script()


def test_it_looks_first_where_lost_launches_meet_a_limit(monkeypatch):
    axes = {"launch_limit": ["none", 50, 4], "launch_failure": [0, 0.1], "fill_rate_req": [0.9, 0.999]}
    problem = load_study(
        {"axes": axes | {"mtbf": 2e4, "n_modules": 50, "launch_interval": 1200, "lead_time": 900}}
    ).problem
    looks = []
    monkeypatch.setattr(
        spot_check._Comparison, "look", lambda self, rows, *_: looks.append((self.designs, rows))
    )
    spot_check.spot_check(problem)
    designs, rows = looks[0]
    assert [designs.space.get(name).values[rows[0]] for name in ("launch_limit", "launch_failure")] == [
        4,
        0.1,
    ]
