"""The command that runs a table of cases, here or on a Dask cluster."""

import argparse
import os
import sys
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any

from cardiotrack.base.errors import InputError
from cardiotrack.cli.batch.cases import Case, read_cases
from cardiotrack.cli.batch.running import is_done, run_case
from cardiotrack.files.atomic import write_text
from cardiotrack.files.csv_text import csv_text
from cardiotrack.files.result_reader import read_run
from cardiotrack.results.result import Row
from cardiotrack.trackers.catalogue import TRACKERS

_FIRST_COLUMNS = ("case", "job", "status", "error", "warnings", "region")
_CONNECT_SECONDS = 10

Outcomes = Generator[tuple[Case, str], None, None]
"""Each case with its error, or with none, as it ends."""


def add_options(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("cases", type=Path, help="A table with the columns case and job, and any inputs and settings.")
    parser.add_argument("--job", default="", choices=TRACKERS, help="For rows that name none.")
    parser.add_argument("--output", type=Path, metavar="DIR", help="For the results (default: beside the table).")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1, metavar="N", help="Local cases at a time.")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="A Dask scheduler whose workers see the same files.")
    parser.add_argument("--overwrite", action="store_true", help="Replace the results of cases that have changed.")


def run(options: argparse.Namespace) -> int:
    """0 if every case has its result, else 1."""
    if options.workers < 1:
        raise InputError("--workers must be 1 or more.")
    cases = read_cases(options.cases, options.job)
    output = (options.output or options.cases.with_name(f"{options.cases.stem}-results")).absolute()
    summary = output / "summary.csv"
    if summary.exists() and not (
        summary.is_file() and summary.read_bytes().startswith(",".join(_FIRST_COLUMNS).encode())
    ):
        raise InputError(f"{summary} is not a batch's summary, and would be replaced. Choose another --output.")
    errors = {case.name: case.error for case in cases if case.error or is_done(case, output)}
    waiting = [case for case in cases if case.name not in errors]
    work = partial(run_case, output=output, overwrite=options.overwrite)
    outcomes = (
        _on_cluster(waiting, work, options.scheduler) if options.scheduler else _locally(waiting, work, options.workers)
    )

    def save() -> None:
        rows = [row for case in cases for row in _rows(case, errors.get(case.name), output)]
        write_text(summary, csv_text(rows, _FIRST_COLUMNS))

    save()
    try:
        for case, error in outcomes:
            errors[case.name] = error
            print(f"[{len(errors)}/{len(cases)}] {case.name}: {'failed' if error else 'done'}", flush=True)
    finally:
        outcomes.close()
        save()
    for name, error in errors.items():
        if error:
            print(f"cardiotrack: {name}: {error}", file=sys.stderr)
    failed = sum(map(bool, errors.values()))
    print(f"{len(cases) - failed} of {len(cases)} cases are done; see {summary}.")
    return int(failed > 0)


def _locally(cases: list[Case], work: Callable[[Case], str], workers: int) -> Outcomes:
    pool = ThreadPoolExecutor(workers)
    try:
        futures = {pool.submit(work, case): case for case in cases}
        for future in as_completed(futures):
            yield futures[future], _outcome(future)
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(cases: list[Case], work: Callable[[Case], str], address: str) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install CardioTrack with its extra 'cluster'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there.") from None
    with client:
        futures = {client.submit(work, case, pure=False): case for case in cases}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], _outcome(future)


def _outcome(future: Any) -> str:
    try:
        return str(future.result())
    except Exception as error:  # such as a worker that died each time, or that lacks CardioTrack
        return f"it could not be run: {error!r}"


def _rows(case: Case, error: str | None, output: Path) -> list[Row]:
    """One for each region of a case that is done. With no error yet, it is still waiting."""
    row = {
        "case": case.name,
        "job": case.job,
        "status": "waiting" if error is None else "failed" if error else "done",
        "error": error,
    }
    if error != "":
        return [row]
    try:
        result = read_run(output / case.name)
    except InputError as fault:
        return [row | {"status": "failed", "error": str(fault)}]
    return [row | {"warnings": " ".join(result["warnings"])} | figures for figures in result["summary"] or [{}]]
