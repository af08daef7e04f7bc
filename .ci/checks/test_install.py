"""The package is small and complete, and the installed binary works from any folder."""

import shutil
import subprocess
import tarfile

import pytest


def run(*command, cwd):
    result = subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def package(project):
    run("cargo", "package", "--locked", "--no-verify", "--allow-dirty", cwd=project)
    return max(
        (project / "target/package").glob("*.crate"),
        key=lambda path: path.stat().st_mtime,
    )


@pytest.fixture(scope="module")
def install(project, tmp_path_factory):
    """A function that runs `cargo install` in a folder and returns the installed binary.

    To save minutes, our own crate is unoptimised and all installs share the built dependencies.
    They build in a copy of target/release, so that the other checks' binary stays as it is.
    """
    target = tmp_path_factory.mktemp("target")
    run("cp", "-a", project / "target/release", target, cwd=project)

    def install_from(*source, cwd):
        run(
            *("cargo", "install", "--locked", *source, "--root", "home"),
            *("--target-dir", target),
            *("--config", "profile.release.package.boscage.opt-level=0"),
            cwd=cwd,
        )
        return cwd / "home/bin/boscage"

    yield install_from
    shutil.rmtree(target)


def smoke_test(program, folder):
    folder.mkdir()
    run(program, "new", "site", cwd=folder)
    run(program, "check", "site/scene.rgg", cwd=folder)
    tree, draft = ("-e", "Birch(4)"), ("--size", "32x18", "--samples", "1")
    run(program, "render", *tree, *draft, "-o", "a.png", cwd=folder)
    run(program, "export", *tree, "-o", "a.glb", cwd=folder)
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "a.glb").read_bytes().startswith(b"glTF")


def test_the_package_is_small(package):
    assert package.stat().st_size < 2_000_000


def test_the_package_installs_and_works(package, install, tmp_path):
    with tarfile.open(package) as archive:
        archive.extractall(tmp_path, filter="data")
    program = install("--path", package.stem, cwd=tmp_path)
    shutil.rmtree(tmp_path / package.stem)
    smoke_test(program, tmp_path / "forêt d'été")


def test_a_git_url_installs_and_works(project, install, tmp_path):
    # A repository of one commit, since the checkout may be shallow or on no branch.
    clone = tmp_path / "clone"
    run("git", "checkout-index", "--all", f"--prefix={clone}/", cwd=project)
    run("git", "init", cwd=clone)
    run("git", "add", "--all", "--force", cwd=clone)
    author = ("-c", "user.name=CI", "-c", "user.email=ci@localhost")
    run("git", *author, "commit", "--message", "Install me", cwd=clone)
    program = install("--git", clone.as_uri(), cwd=tmp_path)
    shutil.rmtree(clone)
    smoke_test(program, tmp_path / "forêt d'été")


def test_the_library_example_runs(project, tmp_path):
    (tmp_path / "out").mkdir()
    printed = run(project / "target/release/examples/avenue", cwd=tmp_path)
    assert int(printed.split()[0]) > 100_000
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "avenue.png",
        "avenue.glb",
    }
