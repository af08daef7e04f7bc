"""On a disk that is really full, each command says so and leaves the folder as it was."""

import os
import subprocess

import pytest

# A namespace of its own lets any user mount a tmpfs, which goes away with the command.
UNSHARE = ["unshare", "--user", "--map-root-user", "--mount"]
MOUNT = "mount -t tmpfs -o size=64k none disk"
SCRIPT = f"""
set -eu
{MOUNT}
cd disk
echo earlier >"$0"
head -c "$FILLING" /dev/zero >filling
status=0
"$BOSCAGE" "$@" || status=$?
echo "$status" "$(cat "$0")" $(find . -type f ! -name filling)
"""
SCENE = [
    "-e",
    'Material(texture = "bark:smooth") Arrange(400) -multiply-> Cone(1, 0.3)',
]
PICTURE = [*SCENE, "--size", "320x180", "--samples", "1", "--no-denoise"]
CASES = [
    *(("render", *PICTURE, "-o", f"a.{end}") for end in ("png", "jpg", "exr")),
    *(
        ("export", *SCENE, "-o", f"a.{end}")
        for end in ("glb", "gltf", "obj", "usda", "csv")
    ),
    ("light", *SCENE, "--rays", "1000", "-o", "a.png"),
    ("merge", "../part.exr", "-o", "a.png"),
    ("series", *PICTURE, "-o", "."),
    ("new", "."),
]


@pytest.fixture(scope="module")
def folder(boscage, tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    (folder / "disk").mkdir()
    subprocess.run([*UNSHARE, *MOUNT.split()], cwd=folder, check=True)
    boscage("render", *PICTURE, "--shard", "1/1", "-o", folder / "part.exr")
    return folder


@pytest.mark.parametrize("free", [0, 4096])
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]} {case[-1]}")
def test_a_full_disk_is_named_and_nothing_is_lost(case, free, folder):
    earlier = "contact-sheet.png" if case[-1] == "." else case[-1]
    result = subprocess.run(
        [*UNSHARE, "sh", "-c", SCRIPT, earlier, *case],
        cwd=folder,
        env={**os.environ, "FILLING": str(60 * 1024 - free)},
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    assert result.stdout.split() == ["1", "earlier", f"./{earlier}"], result.stderr
    assert "the disk is full" in result.stderr or "its disk has" in result.stderr
