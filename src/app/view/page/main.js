// Shows the server's frames and its status.

import { element, forgetControls, showControls } from "./controls.js";
import { listen } from "./gestures.js";
import { move, pause, poll, resize } from "./server.js";

const byId = (id) => document.getElementById(id);
const canvas = byId("picture");
const lens = byId("lens");

/** The latest status; undefined while the server is unreachable. */
let status;
/** The metadata of the frame on the canvas. */
let frame;
/** Aborts the current frame poll. */
let framePoll;
let isSlidingLens = false;

/** Sets an element's text only if it has changed, so that a selection in it survives. */
function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Returns the text of the status line, and the progress from 0 to 1. */
function describe() {
  if (!status) return ["The viewer has stopped", 0];
  const { build, error } = status;
  if (build.seconds === null) return [build.task ? `Building: ${build.task}` : "Building", build.share ?? 0];
  if (error) return [frame ? "Showing the last good scene" : "Waiting for the scene to be mended", 0];
  if (!frame?.samples || frame.revision !== build.revision) return ["Preview", 0];
  const { samples, goal, size } = frame;
  if (samples < goal) return [`${samples} of ${goal} samples`, samples / goal];
  return [`Finished: ${size[0]} × ${size[1]}, ${goal} ${goal === 1 ? "sample" : "samples"}, built in ${build.seconds.toFixed(2)} s`, 0];
}

function showState() {
  const [text, progress] = describe();
  write("state", text);
  byId("progress").style.width = `${100 * progress}%`;
}

function showCameras({ cameras, camera }) {
  const chips = byId("cameras");
  if (chips.dataset.names !== JSON.stringify(cameras)) {
    chips.dataset.names = JSON.stringify(cameras);
    const chip = (textContent, gesture) => element("button", { textContent, onclick: () => move(gesture) });
    const named = cameras.map((name) => chip(name, { camera: name }));
    chips.replaceChildren(...named, chip("Whole scene", "overview"));
  }
  cameras.forEach((name, index) => (chips.children[index].ariaPressed = name === camera));
}

function showView(view) {
  showCameras(view);
  for (const button of byId("gaits").children) {
    button.ariaPressed = button.value === view.gait;
    byId(`help-${button.value}`).hidden = button.value !== view.gait;
  }
  lens.disabled = view.lens === null;
  if (view.lens !== null && !isSlidingLens) lens.value = view.lens;
  write("lens-value", view.lens === null ? "none" : `${view.lens} mm`);
  write("camera-line", view.camera_line);
  write("command", view.command);
}

async function receiveStatus(response) {
  const isNewServer = !status;
  status = await response.json();
  document.title = `${status.title} – Boscage`;
  write("title", status.title);
  write("error", status.error ?? "");
  byId("error").hidden = !status.error;
  const notes = { warnings: status.build.warnings.join("\n\n"), printing: status.build.printing };
  for (const [id, text] of Object.entries(notes)) {
    write(id, text);
    byId(id).parentElement.hidden = !text;
  }
  showControls(status);
  if (status.view) showView(status.view);
  showState();
  if (isNewServer) await restartFramePoll();
  // Throttle, so that a model that prints endlessly cannot swamp the page.
  await pause(30);
  return status.number;
}

function onServerLost() {
  status = undefined;
  framePoll?.abort();
  forgetControls();
  showState();
}

async function receiveFrame(response) {
  const info = JSON.parse(response.headers.get("Boscage-Frame"));
  const image = await createImageBitmap(await response.blob());
  const [width, height] = info.size;
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  canvas.getContext("2d").drawImage(image, 0, 0, width, height);
  image.close();
  frame = info;
  canvas.dataset.frame = JSON.stringify(info);
  showState();
  return info.number;
}

function sendSize() {
  const { width, height } = byId("stage").getBoundingClientRect();
  if (document.hidden) return undefined;
  return resize([width, height].map((side) => Math.round(side * devicePixelRatio)));
}

/** A hidden page does not poll. That pauses the server, which renders only while polled. */
async function restartFramePoll() {
  framePoll?.abort();
  if (document.hidden || !status) return;
  framePoll = new AbortController();
  const { signal } = framePoll;
  await sendSize();
  poll("frame", { receive: receiveFrame, signal });
}

function setUpCopyButton(buttonId, textId) {
  const button = byId(buttonId);
  const label = button.textContent;
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(byId(textId).textContent);
      button.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(byId(textId));
      button.textContent = "Press Ctrl-C";
    }
    await pause(1500);
    button.textContent = label;
  });
}

for (const button of byId("gaits").children) {
  button.addEventListener("click", () => move({ gait: button.value }));
}
lens.addEventListener("input", () => {
  isSlidingLens = true;
  move({ lens: lens.valueAsNumber });
});
lens.addEventListener("change", () => (isSlidingLens = false));
setUpCopyButton("copy-camera", "camera-line");
setUpCopyButton("copy-command", "command");
listen(canvas, () => status?.view?.gait === "walk");
new ResizeObserver(sendSize).observe(byId("stage"));
// If several pages are open, the focused one sets the frame size.
addEventListener("focus", sendSize);
document.addEventListener("visibilitychange", restartFramePoll);
poll("status", { receive: receiveStatus, onFailure: onServerLost });
