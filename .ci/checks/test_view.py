"""Uses `boscage view` in headless Chromium, and checks the picture at each step."""

import base64
import io
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

SCENE = """@Range(0.5, 3) const float size = 1;
const boolean twin = false;
const String note = "";

Axiom ==> Sky(color = {1, 1, 1}) Terrain("slope.asc")
  Camera("front", at = {0, -15}, lookAt = {0, 0, 12})
  Camera("<img src=x>", projection = "plan")
  Material(color = "#e01010", specular = 0) [M(12) Sphere(size)]
  if (twin) ([Translate(3, 0, 12) Sphere(size)]);
"""
# A terrain of height 10 + y / 4.
SLOPE = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 40\n15 15\n5 5\n"
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
RED, BLUE = 0, 2

expect.set_options(timeout=30_000)


class Viewer:
    """A running viewer, and a page that shows it."""

    def __init__(self, folder, process, page):
        self.folder, self.process, self.page = folder, process, page
        self.shown = {"revision": 0, "moves": 0}

    def save(self, text):
        """Saves the scene as most editors do: writes another file, then renames it."""
        (self.folder / "new").write_text(text)
        (self.folder / "new").replace(self.folder / "scene.rgg")

    def picture(self, after):
        """The finished picture, once `after` ("revision" or "moves") has gone up."""
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            info = self.page.locator("#picture").get_attribute("data-frame")
            info = json.loads(info or "null")
            if info and info[after] > self.shown[after] and self.is_final(info):
                self.shown = info
                return self.pixels()
            self.page.wait_for_timeout(20)
        raise AssertionError(f"the page stayed at {info}")

    def is_final(self, info):
        """Whether a frame has all its samples and includes the latest move."""
        if info["samples"] < info["goal"]:
            return False
        # An empty move changes nothing, and is answered with the number of moves.
        response = self.page.request.post(self.page.url + "move", data={"gestures": []})
        state = self.page.locator("#state").inner_text()
        return response.json()["moves"] == info["moves"] and "Finished" in state

    def pixels(self):
        url = self.page.locator("#picture").evaluate("canvas => canvas.toDataURL()")
        png = base64.b64decode(url.split(",")[1])
        return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), dtype=int)

    def drag(self, start, end, button="left"):
        self.page.mouse.move(*start)
        self.page.mouse.down(button=button)
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up(button=button)

    def eye(self):
        line = self.page.locator("#camera-line").inner_text()
        return [float(n) for n in re.search(r"at = \{(.*?)\}", line)[1].split(",")]

    def cpu_usage(self):
        """The fraction of one core that the server uses over a second."""

        def ticks():
            stat = Path(f"/proc/{self.process.pid}/stat").read_text()
            return sum(map(int, stat.rsplit(")")[-1].split()[11:13]))

        before = ticks()
        time.sleep(1)
        return (ticks() - before) / os.sysconf("SC_CLK_TCK")

    def wait_until_idle(self):
        assert any(self.cpu_usage() <= 0.02 for _ in range(5))


def ball(picture, channel=RED):
    """The count and the centroid (x, y) of the pixels in which `channel` dominates."""
    others = np.delete(picture, channel, axis=2).max(axis=2)
    rows, columns = np.nonzero(picture[..., channel] > 2 * others + 30)
    return (len(rows), columns.mean(), rows.mean()) if len(rows) else (0, None, None)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        assert path, "the checks need chromium on the PATH"
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def samples():
    return 2


@pytest.fixture
def viewer(browser, tmp_path, samples):
    (tmp_path / "scene.rgg").write_text(SCENE)
    (tmp_path / "slope.asc").write_text(SLOPE)
    command = [os.environ["BOSCAGE"], "view", "scene.rgg", "--samples", str(samples)]
    command += ["--port", "0", "--no-open"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as process:
        context = browser.new_context(
            viewport={"width": 630, "height": 240},
            permissions=["clipboard-read", "clipboard-write"],
        )
        try:
            url = process.stdout.readline().strip()
            page, errors, requests = context.new_page(), [], []
            page.on("pageerror", lambda error: errors.append(error))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(url)
            yield Viewer(tmp_path, process, page)
            assert not errors
            assert all(address.startswith(url) for address in requests)
        finally:
            context.close()
            process.kill()


def test_moving_the_camera(viewer):
    page = viewer.page
    first = viewer.picture("revision")
    area, x, y = ball(first)
    assert first.shape == (240, 320, 3)
    assert area > 1500 and abs(x - 160) < 2 and abs(y - 120) < 2

    viewer.drag((100, 100), (150, 100))
    orbited = viewer.picture("moves")
    assert viewer.eye()[0] < -5 and np.abs(orbited - first).mean() > 2
    assert ball(orbited) == pytest.approx((area, x, y), rel=0.05)

    viewer.drag((100, 100), (160, 100), button="right")
    assert ball(viewer.picture("moves"))[1] == pytest.approx(x + 60, abs=3)

    page.mouse.move(x + 60, y)
    page.mouse.wheel(0, -300)
    nearer = ball(viewer.picture("moves"))
    assert nearer[0] > 1.8 * area and nearer[1] == pytest.approx(x + 60, abs=4)

    page.get_by_role("button", name="<img src=x>").click()
    assert 10 < ball(viewer.picture("moves"))[0] < area / 20
    page.get_by_role("button", name="front").click()
    assert np.array_equal(viewer.picture("moves"), first)


def test_walking_at_eye_height(viewer):
    area = ball(viewer.picture("revision"))[0]
    viewer.page.keyboard.press("w", delay=600)
    assert ball(viewer.picture("moves"))[0] > 1.05 * area
    x, y, z = viewer.eye()
    assert x == 0 and y > -14.5 and z == pytest.approx(10 + y / 4 + 1.5, abs=0.01)
    walk = viewer.page.get_by_role("button", name="Walk")
    expect(walk).to_have_attribute("aria-pressed", "true")
    viewer.page.keyboard.press("ArrowLeft", delay=100)
    assert ball(viewer.picture("moves"))[1] > 170
    assert viewer.eye() == [x, y, z]


def test_the_controls(viewer):
    page = viewer.page
    first = viewer.picture("revision")
    area = ball(first)[0]
    page.get_by_role("slider", name="size").fill("2")
    assert ball(viewer.picture("revision"))[0] == pytest.approx(4 * area, rel=0.1)
    expect(page.get_by_role("spinbutton", name="size")).to_have_value("2")

    page.get_by_role("button", name="reset").click()
    assert np.array_equal(viewer.picture("revision"), first)
    expect(page.get_by_role("slider", name="size")).to_have_value("1")

    page.get_by_label("twin").check()
    assert ball(viewer.picture("revision"))[0] == pytest.approx(2 * area, rel=0.1)

    page.get_by_label("note").fill("../secret.csv")
    page.keyboard.press("Enter")
    expect(page.get_by_text("a path cannot be set from the page")).to_be_visible()


def test_editing_breaking_and_mending(viewer):
    page = viewer.page
    viewer.picture("revision")
    viewer.drag((100, 100), (130, 100), button="right")
    red = ball(viewer.picture("moves"))

    blue_scene = SCENE.replace("#e01010", "#1010e0")
    viewer.save(blue_scene)
    blue = viewer.picture("revision")
    assert ball(blue)[0] == 0 and ball(blue, BLUE) == pytest.approx(red, rel=0.05)

    viewer.save(blue_scene.replace("[M(12)", "/* <b>bold</b> */ [Mm(12)"))
    error = page.locator("#error")
    expect(error).to_contain_text("scene.rgg:8")
    expect(error).to_contain_text("/* <b>bold</b> */ [Mm(12) Sphere(size)]")
    assert np.array_equal(viewer.pixels(), blue)
    assert page.locator("b, img[src=x]").count() == 0

    viewer.save('public void run() { println("<b>"); while (true) {} }')
    expect(page.locator("#printing")).to_have_text("<b>")
    expect(page.locator("#state")).to_contain_text("Building")

    viewer.save(SCENE)
    assert ball(viewer.picture("revision")) == red
    expect(error).to_be_hidden()


def test_what_is_copied_gives_the_same_picture(viewer, boscage):
    page = viewer.page
    viewer.picture("revision")
    page.get_by_label("Seed").fill("5")
    page.keyboard.press("Enter")
    viewer.picture("revision")
    viewer.drag((100, 100), (140, 120))
    shown = viewer.picture("moves")

    def copy(name):
        page.get_by_role("button", name=name).click()
        return page.evaluate("navigator.clipboard.readText()")

    def render(*arguments):
        boscage(*arguments, "-o", "copy.png", cwd=viewer.folder)
        return np.asarray(Image.open(viewer.folder / "copy.png"), dtype=int)

    assert np.array_equal(render(*shlex.split(copy("Copy command"))[1:]), shown)
    pasted = SCENE.replace("Material", copy("Copy camera") + " Material")
    (viewer.folder / "pasted.rgg").write_text(pasted)
    flags = ["--camera", "view1", "--size", "320x240", "--samples", 2, "--seed", 5]
    assert np.abs(render("render", "pasted.rgg", *flags) - shown).mean() < 0.1


def test_a_narrow_window_and_the_end(viewer):
    page = viewer.page
    viewer.picture("revision")
    page.set_viewport_size({"width": 360, "height": 640})
    picture = viewer.picture("moves")
    assert picture.shape[1] == 360 and abs(ball(picture)[1] - 180) < 2
    assert page.locator("aside").evaluate("e => e.scrollWidth <= e.clientWidth")
    assert page.locator("aside").bounding_box()["y"] >= picture.shape[0] - 1
    viewer.wait_until_idle()

    viewer.process.send_signal(signal.SIGINT)
    assert viewer.process.wait(timeout=10) == 0
    expect(page.locator("#state")).to_have_text("The viewer has stopped")


@pytest.mark.parametrize("samples", [1_000_000])
def test_it_idles_while_nobody_watches(viewer):
    def set_hidden(is_hidden):
        viewer.page.evaluate(
            """value => {
                Object.defineProperty(document, "hidden", { value, configurable: true });
                document.dispatchEvent(new Event("visibilitychange"));
            }""",
            is_hidden,
        )

    expect(viewer.page.locator("#state")).to_contain_text("of 1000000")
    set_hidden(True)
    viewer.wait_until_idle()
    set_hidden(False)
    assert viewer.cpu_usage() > 0.05
    viewer.page.close()
    viewer.wait_until_idle()
