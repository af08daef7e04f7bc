#!/usr/bin/env python3
"""Writes docs/catalogue.md, and renders the pictures that it lacks into docs/images/catalogue."""

import os
import subprocess
import tomllib
from pathlib import Path

DOCS = Path(__file__).resolve().parent
BOSCAGE = os.environ.get("BOSCAGE", "boscage")
HEADINGS = {
    "tree": "Broad-leaved trees",
    "conifer": "Conifers",
    "palm": "Palms",
    "shrub": "Shrubs",
    "herb": "Perennials, grasses and ferns",
}
COLUMNS = 5
INTRODUCTION = """# The catalogue

Each plant stands free in summer, at the age that it has if none is given. The pictures are not to one
scale. "Measured" means that its sizes are fitted to measured trees, of its own species or of kindred
ones; `boscage species` names them. [Plants](plants.md) shows how to use them, and
[A taxon's file](taxa.md) how to add one.
"""


def cell(file: Path) -> tuple[str, str]:
    """A taxon's kind, and its cell of the table."""
    taxon = tomllib.loads(file.read_text())
    names, size = taxon["names"], taxon["size"]
    picture = f"images/catalogue/{file.stem}.jpg"
    if not (DOCS / picture).exists():
        plant = f'Plant("{names["latin"]}")'
        options = ["--size", "200x240", "--samples", "8", "-o", str(DOCS / picture)]
        subprocess.run([BOSCAGE, "render", "-q", "-e", plant, *options], check=True)
    common = names["common"]["en"].split(",")[0]
    basis = "estimated" if size["source"].startswith("estimated") else "measured"
    text = f"*{names['latin']}*<br>{common}<br>{size['usual_age']} years, {basis}"
    return names.get("kind", "tree"), f"![]({picture})<br>{text}"


def main() -> None:
    """Writes the page."""
    (DOCS / "images/catalogue").mkdir(exist_ok=True)
    cells = [cell(file) for file in sorted(DOCS.parent.glob("scenes/catalogue/*.toml"))]
    lines = [INTRODUCTION]
    for kind, heading in HEADINGS.items():
        own = [text for its_kind, text in cells if its_kind == kind]
        lines += [f"## {heading}", "", "| " * COLUMNS + "|", "|---" * COLUMNS + "|"]
        for first in range(0, len(own), COLUMNS):
            lines.append("| " + " | ".join(own[first : first + COLUMNS]) + " |")
        lines.append("")
    (DOCS / "catalogue.md").write_text("\n".join(lines))


if __name__ == "__main__":
    main()
