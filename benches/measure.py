"""Times a command and reads its peak memory, for the benchmarks in this folder."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
SHARED = PROJECT.parent / "shared"
BOSCAGE = os.environ.get("BOSCAGE", str(PROJECT / "target/release/boscage"))


@dataclass(frozen=True)
class Cost:
    """The wall time, peak memory and standard output of one run of a command."""

    seconds: float
    megabytes: float
    output: str


def measure(*command: object, runs: int = 1) -> Cost:
    """The fastest of `runs` runs. Needs GNU time, whose own memory is negligible."""
    return min((_once(command) for _ in range(runs)), key=lambda cost: cost.seconds)


def boscage(*arguments: object, runs: int = 1) -> Cost:
    """Measures the binary that $BOSCAGE names, or else the release build."""
    return measure(BOSCAGE, *arguments, runs=runs)


def _once(command: tuple[object, ...]) -> Cost:
    with tempfile.NamedTemporaryFile("r") as report:
        timed = ["/usr/bin/time", "-f", "%M", "-o", report.name, *map(str, command)]
        start = time.perf_counter()
        result = subprocess.run(timed, stdout=subprocess.PIPE, text=True, check=True)
        seconds = time.perf_counter() - start
        return Cost(seconds, int(report.read()) * 1024 / 1e6, result.stdout)
