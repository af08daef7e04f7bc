"""With 4 GB of address space and the default limits, a runaway scene is refused cleanly."""

import os
import resource
import subprocess

import pytest

CAP_BYTES = 4_000_000_000

DEEP = 200_000
# Each scene, and the limits that may stop it. The error must name one of them.
SCENES = {
    "module": ("module A ==> F(1) A; Axiom ==> A;", "recursion"),
    "function": ("int f(int n) { return f(n + 1); } Axiom ==> F(f(0));", "recursion"),
    "placements": ("Axiom ==> Arrange(2000000000) -multiply-> Sphere;", "placements"),
    "varied tree": (
        (
            "module A(int n) ==> F(random(0, 1)) if (n > 0) ([A(n - 1)] A(n - 1));"
            "Axiom ==> A(60);"
        ),
        "nodes",
    ),
    "long axis": ("Axiom ==> for (1:2000000000) (F(1));", "nodes memory"),
    "long module": (
        "module A ==> for (1:2000000000) (F(1)); Axiom ==> A;",
        "nodes memory",
    ),
    "doubling": (
        (
            "module A(float x); void init() [ Axiom ==> A(0); ]"
            "@Steps(60) public void run() [ A ==> A(random(0, 1)) A(random(0, 1)); ]"
        ),
        "nodes memory",
    ),
    "array": ("float[] a = new float[2000000000]; Axiom ==> F(a[0]);", "array"),
    "small arrays": (
        "int[][] a = new int[49000000][1]; Axiom ==> F(a[0][0]);",
        "memory",
    ),
    "many arrays": (
        "void init() { List all = new ArrayList(); for (;;) all.add(new int[40000000]); }",
        "memory",
    ),
    "many copies": (
        (
            "void init() { List all = new ArrayList(); int[] a = new int[40000000];"
            "for (;;) all.add(a.clone()); }"
        ),
        "memory",
    ),
    "many strings": (
        (
            'void init() { List all = new ArrayList(); String s = "a".repeat(40000000);'
            'for (;;) all.add(s + "b"); }'
        ),
        "memory",
    ),
    "chain of objects": (
        (
            "class Link { Link next; } void init() { Link all = null;"
            "for (;;) { Link link = new Link(); link.next = all; all = link; } }"
        ),
        "memory",
    ),
    "chain of arrays": (
        "void init() { Object all = null; for (;;) all = new Object[] {all}; }",
        "memory",
    ),
    "brackets": (f"Axiom ==> {'[' * DEEP}F{']' * DEEP};", "nesting"),
    "raster header": ('Axiom ==> Terrain("vast.asc");', "pixels"),
}
# Commands whose scene fits in memory, but whose render does not.
OUTPUTS = {
    "vast film": "render -e Sphere --size 12000x12000 -o a.png",
    "many instances": "render many.rgg --size 16x9 --samples 1 -o a.png",
}


def refusal(folder, *arguments):
    result = subprocess.run(
        [os.environ["BOSCAGE"], *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES,) * 2),
    )
    assert result.returncode == 1, result.stderr
    assert len(result.stderr) < 1500
    return result.stderr


@pytest.mark.parametrize("name", SCENES)
def test_a_runaway_scene_is_refused_at_its_line(name, tmp_path):
    scene, limits = SCENES[name]
    (tmp_path / "scene.rgg").write_text(f"// first line\n{scene}")
    (tmp_path / "vast.asc").write_text(
        "ncols 900000\nnrows 900000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n"
    )
    message = refusal(tmp_path, "stats", "scene.rgg")
    assert "scene.rgg:2:" in message
    assert any(f"--limit {limit}=" in message for limit in limits.split()), message


@pytest.mark.parametrize("name", OUTPUTS)
def test_an_output_that_does_not_fit_is_refused(name, tmp_path):
    (tmp_path / "many.rgg").write_text(
        "Axiom ==> Arrange(20000000, size = 9000) -multiply-> Sphere;"
    )
    assert "--limit memory=" in refusal(tmp_path, *OUTPUTS[name].split())
    assert [path.name for path in tmp_path.iterdir()] == ["many.rgg"]
