"""The Embree back end builds, and finds the same hits as the built-in ones."""

import os
import re
import subprocess


def test_both_back_ends_find_the_same_hits(project):
    library = project / "target/embree/lib"
    assert (library / "libembree4.so").exists(), "run .ci/setup/embree.sh"
    # Only the library's tests are built, unoptimised: that is quick, and leaves the binary alone.
    command = [
        *["cargo", "test", "--release", "--locked", "--lib", "--features", "embree"],
        *["--config", "profile.release.package.boscage.opt-level=0", "trace::"],
    ]
    paths = {"LIBRARY_PATH": str(library), "LD_LIBRARY_PATH": str(library)}
    result = subprocess.run(
        command,
        cwd=project,
        env=os.environ | paths,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(r"embree_finds_the_same_hits \.\.\. ok", result.stdout)
