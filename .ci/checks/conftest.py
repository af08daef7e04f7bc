"""Fixtures for the checks that need the shared material or an outside program."""

import os
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
# These two must not run at once: test_install copies the build folder that test_embree writes to.
RUN_CARGO = {"test_embree", "test_install"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Runs each file's checks in one xdist worker, so that they share their fixtures."""
    for item in items:
        name = item.path.stem
        item.add_marker(pytest.mark.xdist_group("cargo" if name in RUN_CARGO else name))


@pytest.fixture(scope="session")
def project():
    return PROJECT


@pytest.fixture(scope="session")
def shared():
    folder = PROJECT.parent / "shared"
    assert folder.is_dir(), f"the checks need {folder}"
    return folder


@pytest.fixture(scope="session")
def boscage():
    """Runs the binary that $BOSCAGE names, and requires the given exit code."""

    def run(*arguments, code=0, cwd=None):
        command = [os.environ["BOSCAGE"], *map(str, arguments)]
        result = subprocess.run(
            command, capture_output=True, text=True, cwd=cwd, timeout=600, check=False
        )
        assert result.returncode == code, result.stderr
        return result

    return run
