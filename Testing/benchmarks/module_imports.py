"""Run by the start-up job in a new process: prints what importing Slicer's module files loads."""

import importlib
import json
import sys
import time
from pathlib import Path

from standin.application import install

PROJECT = Path(__file__).parents[2]
NUMERICAL = ("numpy", "scipy", "SimpleITK", "pydicom")


def main():
    install()
    files = [path for path in sorted(PROJECT.glob("*/*.py")) if path.stem == path.parent.name]
    sys.path[:0] = [str(path.parent) for path in files]
    before, start = set(sys.modules), time.process_time()
    for path in files:
        importlib.import_module(path.stem)
    seconds = time.process_time() - start
    packages = [name.partition(".")[0] for name in set(sys.modules) - before]
    numerical = [name for name in NUMERICAL if name in packages]
    own = packages.count("cardiotrack") + len(files)
    print(json.dumps({"added": len(packages), "own": own, "numerical": numerical, "seconds": seconds}))


if __name__ == "__main__":
    main()
