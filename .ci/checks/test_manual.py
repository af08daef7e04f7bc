"""Every scene and command in the manual runs, and every link leads somewhere."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# A scene whose first line is a comment with a file name is saved under that name.
FILE_NAME = re.compile(r"// (\S+\.rgg)\n")
# Commands run as written, except that renders default to a small size and few samples, and the
# viewer is interrupted after two seconds.
PRELUDE = r"""
set -eu
boscage() {
  local quick=()
  case "$1" in
    render | series)
      [[ " $* " == *" --size "* ]] || quick+=(--size 96x54)
      [[ " $* " =~ \ --(samples|time)\  ]] || quick+=(--samples 2)
      ;;
    view) timeout --preserve-status -s INT 2 "$BOSCAGE" "$@" --no-open || [ $? = 130 ]; return ;;
  esac
  "$BOSCAGE" "$@" "${quick[@]}"
}
"""


def name_of(page):
    return str(page.relative_to(PROJECT))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_its_scenes_and_commands_run(page, boscage, tmp_path):
    for folder in ("scenes", "terrain", "out"):
        shutil.copytree(PROJECT / folder, tmp_path / folder)
    path = f"{Path(os.environ['BOSCAGE']).parent}:{os.environ['PATH']}"
    for language, text in FENCE.findall(page.read_text()):
        if language == "xl":
            named = FILE_NAME.match(text)
            scene = tmp_path / (named[1] if named else "block.rgg")
            scene.write_text(text)
            assert "draws nothing" not in boscage("stats", scene).stderr, text
        elif language == "sh":
            result = subprocess.run(
                ["bash", "-c", PRELUDE + text],
                cwd=tmp_path,
                env={**os.environ, "PATH": path},
                capture_output=True,
                text=True,
                timeout=300,
                check=False,
            )
            assert result.returncode == 0, text + result.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {
        re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings
    }


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text()))
        for link in re.findall(r"\]\(([^)\s]+)\)", prose):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            if "://" in link:
                continue
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{name_of(page)}: {link}")
    assert not broken


def test_the_readme_shows_the_scene_of_its_picture():
    scene = (PROJECT / "scenes/valley.rgg").read_text()
    assert (
        scene.replace("../terrain/", "terrain/") in (PROJECT / "README.md").read_text()
    )


def test_all_images_stay_under_ten_megabytes():
    listing = ["git", "ls-files", "*.png", "*.jpg", "*.tif", "*.exr"]
    names = subprocess.check_output(listing, cwd=PROJECT, text=True).splitlines()
    assert 0 < sum((PROJECT / name).stat().st_size for name in names) < 10_000_000
