import csv
import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from cardiotrack import read_result, track_aorta
from cardiotrack.cli.batch import command
from cardiotrack.cli.batch.cases import read_cases
from cardiotrack.cli.main import main
from support.aorta import pulsing_slice
from support.writers import write_markups, write_sequence

HEADER = "case,job,magnitude,surface,pulse_pressure\n"


@pytest.fixture
def cases(tmp_path):
    inputs = pulsing_slice()[0]
    write_sequence(tmp_path / "scan é.seq.nrrd", inputs.magnitude)
    write_markups(tmp_path / "wall.mrk.json", dict(enumerate(inputs.surface.points)), "ClosedCurve")
    return tmp_path / "cases.csv"


def row(name, pressure=40, scan="scan é.seq.nrrd"):
    return f"{name},aorta,{scan},wall.mrk.json,{pressure}\n"


def batch(cases, *options, rows=None):
    """The exit code, and the summary's rows by case."""
    if rows:
        cases.write_text(HEADER + "".join(rows), "utf-8")
    code = main(["batch", str(cases), *options])
    lines = (cases.parent / "cases-results/summary.csv").read_text("utf-8").splitlines()
    return code, {each["case"]: each for each in csv.DictReader(lines)}


def statuses(summary):
    return [each["status"] for each in summary.values()]


def process_of(output):
    """The descendant of this process that is writing that folder, once it has started."""
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if f"--output={output}" in process.cmdline():
                    return process
        time.sleep(0.01)
    raise AssertionError("the case never started")


def test_bad_cases_lose_nothing_else_and_a_second_run_resumes(cases):
    rows = [row("=one"), row("missing", scan="later.seq.nrrd"), row("wrong", "high"), row("two", 80), "odd,liver,,,\n"]
    code, summary = batch(cases, rows=rows)
    assert (code, statuses(summary)) == (1, ["done", "failed", "failed", "done", "failed"])
    assert "later.seq.nrrd: it cannot be read" in summary["missing"]["error"]
    assert ("high" in summary["wrong"]["error"], "liver" in summary["odd"]["error"]) == (True, True)
    alone = track_aorta(cases.with_name("scan é.seq.nrrd"), cases.with_name("wall.mrk.json"), pulse_pressure=40)
    found = [float(summary[name]["distensibility_per_mmHg"]) for name in ("'=one", "two")]
    assert found == pytest.approx([alone.summary[0]["distensibility_per_mmHg"] / n for n in (1, 2)], rel=1e-4)

    done = cases.parent / "cases-results/two/run.json"
    before = done.stat().st_mtime_ns
    os.link(cases.with_name("scan é.seq.nrrd"), cases.with_name("later.seq.nrrd"))
    code, summary = batch(cases, rows=[*rows[:2], rows[3]])
    assert (code, statuses(summary), done.stat().st_mtime_ns) == (0, ["done"] * 3, before)


def test_a_changed_case_is_not_passed_off_as_done_or_replaced_unasked(cases):
    folder = cases.parent / "cases-results/one"
    batch(cases, rows=[row("one")])
    code, summary = batch(cases, rows=[row("one", 60)])
    assert (code, read_result(folder).settings["pulse_pressure"]) == (1, 40)
    assert "--overwrite" in summary["one"]["error"]
    assert (batch(cases, "--overwrite")[0], read_result(folder).settings["pulse_pressure"]) == (0, 60)


def test_a_killed_process_fails_only_its_case(cases):
    with ThreadPoolExecutor() as pool:
        running = pool.submit(batch, cases, rows=[row("one"), row("two"), row("three")])
        process_of(cases.parent / "cases-results/two").kill()
    code, summary = running.result()
    assert (code, statuses(summary)) == (1, ["done", "failed", "done"])
    assert "killed" in summary["two"]["error"]
    assert batch(cases)[0] == 0


def test_a_cluster_finishes_every_case_though_a_worker_is_killed(cases):
    import distributed

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    rows = [row("one"), row("two"), row("bad", 0), row("three")]
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        workers = {nanny.pid for nanny in cluster.workers.values()}
        with ThreadPoolExecutor() as pool:
            running = pool.submit(batch, cases, "--scheduler", cluster.scheduler_address, rows=rows)
            process = process_of(cases.parent / "cases-results/one")
            worker = process.parent()
            assert worker.pid in workers
            worker.kill()
            process.kill()
    code, summary = running.result()
    assert (code, statuses(summary)) == (1, ["done", "done", "failed", "done"])
    assert "1 to 300" in summary["bad"]["error"]


def test_a_scheduler_that_does_not_answer_is_named(cases, monkeypatch, capsys):
    monkeypatch.setattr(command, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        code, summary = batch(cases, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}", rows=[row("one")])
    assert (code, statuses(summary)) == (2, ["waiting"])
    assert "no Dask scheduler" in capsys.readouterr().err


def test_a_spreadsheets_own_form_is_read(cases):
    text = "Cohort A\n\nSurface;CASE;Pulse pressure;Magnitude;closed-cycle\nwall.mrk.json;é 1;42,5;scan é.seq.nrrd;No\n"
    cases.write_text(text, "utf-16")
    assert batch(cases, "--job", "aorta")[0] == 0
    settings = read_result(cases.parent / "cases-results/é 1").settings
    assert (settings["pulse_pressure"], settings["closed_cycle"]) == (42.5, False)


def test_a_code_page_that_would_garble_the_names_is_refused(cases, capsys):
    cases.write_text(HEADER + row("Müller"), "cp1252")
    assert read_cases(cases, "")[0].name == "Müller"
    cases.write_text(HEADER + row("Случай", scan="scan.seq.nrrd"), "cp1251")
    assert main(["batch", str(cases)]) == 2
    assert "Save it as UTF-8" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + row("one") + row("ONE"), "line 3"),
        (HEADER + row("../one"), "that a folder can have"),
        (HEADER.replace("pressure", "presure") + row("one"), "pulse_presure"),
        ("", "case"),
    ],
)
def test_a_bad_table_runs_nothing(cases, text, message, capsys):
    cases.write_text(text, "utf-8")
    assert main(["batch", str(cases)]) == 2
    assert message in capsys.readouterr().err
    assert not (cases.parent / "cases-results").exists()
