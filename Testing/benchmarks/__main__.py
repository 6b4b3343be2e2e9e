import argparse
import importlib
import os
import platform
import re
import sys
import time
import traceback
from importlib.metadata import version
from pathlib import Path

from benchmarks.page import DOCS, SECTIONS, update_page

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OPENCV_FOR_THREADS_NUM",
    "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS",
    "VTK_SMP_MAX_THREADS",
)


def hardware():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"one core of {processor}, Python {platform.python_version()}, numpy {version('numpy')}"


def run_job(job, folder):
    start = time.process_time()
    paragraphs = []
    for part in importlib.import_module(f"benchmarks.{job}").run():
        paragraphs.append(part if isinstance(part, str) else part.saved_in(folder))
        print(paragraphs[-1], end="\n\n", flush=True)
    if paragraphs:
        update_page(folder, job, [f"`python dev.py bench {job}` on {hardware()}.", *paragraphs])
        print(f"{job} took {time.process_time() - start:.0f} s of processor time.\n", flush=True)
    else:
        print(f"The data of {job} are not beside this checkout, so the page keeps its figures.\n", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python dev.py bench", epilog="Several may run at once, on different jobs.")
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"{', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--trial", type=Path, metavar="DIR", help="Run one subject of each set, and write there.")
    options = parser.parse_args()
    if not set(options.jobs) <= set(SECTIONS):
        parser.error(f"the jobs are {', '.join(SECTIONS)}")

    # The libraries read these as they load, so nothing numerical is imported above.
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    importlib.import_module("benchmarks.tools").is_trial = options.trial is not None
    failed = []
    for job in options.jobs or SECTIONS:
        try:
            run_job(job, options.trial or DOCS)
        except Exception:  # the other jobs take minutes, and are still worth having
            traceback.print_exc()
            failed.append(job)
    if failed:
        sys.exit(f"These jobs failed, and the page keeps their old figures: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
