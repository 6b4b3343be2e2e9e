import argparse
import importlib
import os
import platform
import re
from pathlib import Path

import numpy as np

from cardiotrack.trackers.catalogue import TRACKERS

PAGE = Path(__file__).parents[2] / "docs/figures.md"
JOBS = [*TRACKERS, "flow", "patient", "apical", "cine", "scaling", "independent"]


def hardware():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}, numpy {np.__version__}"


def main():
    parser = argparse.ArgumentParser(prog="python dev.py bench")
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    jobs = parser.parse_args().jobs or JOBS
    if not set(jobs) <= set(JOBS):
        parser.error(f"the jobs are {', '.join(JOBS)}")
    for job in jobs:
        benchmark, paragraphs = importlib.import_module(f"benchmarks.{job}"), []
        for paragraph in benchmark.run():
            print(paragraph, end="\n\n", flush=True)
            paragraphs.append(paragraph)
        if paragraphs:
            introduction, *parts = PAGE.read_text("utf-8").strip().split("\n\n## ")
            sections = dict(part.split("\n\n", 1) for part in parts)
            sections[benchmark.TITLE] = "\n\n".join([f"`python dev.py bench {job}` on {hardware()}.", *paragraphs])
            text = "\n\n## ".join([introduction, *(f"{title}\n\n{body}" for title, body in sections.items())])
            PAGE.write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    main()
