"""The fuzz targets build, and each runs its seed corpus."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

FUZZ = Path(__file__).resolve().parents[1] / "fuzz"
TARGETS = sorted(path.stem for path in (FUZZ / "targets").glob("*.rs"))


def run(*command, env=None):
    result = subprocess.run(
        command, cwd=FUZZ, env=env, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    return result.stderr


@pytest.fixture(scope="module")
def programs(project):
    # Builds with the project's dependency versions, unoptimised and not instrumented for libFuzzer.
    shutil.copy(project / "Cargo.lock", FUZZ)
    output = run("cargo", "build", env=os.environ | {"RUSTFLAGS": "--cfg fuzzing"})
    assert "warning" not in output, output
    return FUZZ / "target/debug"


@pytest.mark.parametrize("target", TARGETS)
def test_a_target_runs_its_seed_corpus(programs, target):
    folder = FUZZ / "seeds" / ("scene" if target == "syntax" else target)
    seeds = sorted(folder.iterdir())
    assert seeds
    # This lifts the time limits, and makes `render` fail unless it gets a picture.
    env = os.environ | {"BOSCAGE_FUZZ_SEEDS": "1"}
    report = run(programs / target, "-timeout=120", *seeds, env=env)
    assert report.count("Executed ") == len(seeds)
