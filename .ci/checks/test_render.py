"""Rendering as other programs drive it: the Slurm script, GNU parallel and Ctrl-C."""

import os
import signal
import subprocess
import time

SCENE = ["-e", "Wreath(6, 2) -multiply-> Cone(2, 0.6)", "--size", "96x54"]


def test_the_slurm_script_and_gnu_parallel_give_the_picture_of_one_run(
    boscage, project, tmp_path
):
    boscage("render", *SCENE, "-o", "whole.png", cwd=tmp_path)
    for task in "123":
        subprocess.run(
            [project / "scripts/render.sbatch", "3", "slurm", *SCENE],
            env={**os.environ, "SLURM_ARRAY_TASK_ID": task},
            cwd=tmp_path,
            check=True,
        )
    (tmp_path / "gnu").mkdir()
    shard = ["--shard", "{}/3", "-o", "gnu/part-{}.exr", ":::", *"123"]
    command = ["parallel", "--quote", os.environ["BOSCAGE"], "render", *SCENE, *shard]
    subprocess.run(command, cwd=tmp_path, check=True)
    for folder in ("slurm", "gnu"):
        merged = tmp_path / f"{folder}.png"
        boscage("merge", *(tmp_path / folder).iterdir(), "-o", merged)
        assert merged.read_bytes() == (tmp_path / "whole.png").read_bytes()


def test_ctrl_c_saves_the_picture_so_far_but_no_part_and_replaces_nothing(tmp_path):
    command = [os.environ["BOSCAGE"], "render", *SCENE, "--samples", "1000000"]
    (tmp_path / "old.png").write_text("earlier")
    runs = [
        subprocess.Popen([*command, *flags], cwd=tmp_path)
        for flags in (["-o", "new.png"], ["-o", "old.png"], ["--shard", "1/2"])
    ]
    time.sleep(3)
    for run in runs:
        run.send_signal(signal.SIGINT)
    assert [run.wait(timeout=30) for run in runs] == [130, 130, 130]
    starts = {path.name: path.read_bytes()[:4] for path in tmp_path.iterdir()}
    assert starts == {
        "new.png": b"\x89PNG",
        "old.png": b"earl",
        "old.partial.png": b"\x89PNG",
    }
