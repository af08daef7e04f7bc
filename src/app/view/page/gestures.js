// Turns mouse, touch and keyboard input into gestures for the server. Positions and drags are in
// image widths, with x to the right and y up from the centre.

import { move } from "./server.js";

const METRES_A_SECOND = 3;
/** The factor on the walking speed while Shift is held. */
const RUN_FACTOR = 6;
/** [right, ahead] for each physical key, so that WASD works on any keyboard layout. */
const STEPS = { KeyW: [0, 1], KeyS: [0, -1], KeyA: [-1, 0], KeyD: [1, 0] };
const ARROWS = { ArrowUp: [0, 1], ArrowDown: [0, -1], ArrowLeft: [-1, 0], ArrowRight: [1, 0] };
const ZOOMS = { "+": 0.8, "=": 0.8, "-": 1.25 };

/** Installs the input handlers. `isWalking()` decides what the arrow keys do. */
export function listen(canvas, isWalking) {
  listenToPointers(canvas);
  listenToKeys(isWalking);
}

function listenToPointers(canvas) {
  const pointers = new Map();
  const positionOf = (event) => {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    return [(event.clientX - left - width / 2) / width, (top + height / 2 - event.clientY) / width];
  };
  const distance = (a, b) => Math.max(Math.hypot(a[0] - b[0], a[1] - b[1]), 0.01);

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, positionOf(event));
  });
  for (const end of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(end, (event) => pointers.delete(event.pointerId));
  }
  canvas.addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    const now = positionOf(event);
    const drag = [now[0] - before[0], now[1] - before[1]];
    if (drag[0] === 0 && drag[1] === 0) return;
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((position) => position !== now);
    if (other) {
      const midpoint = [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2];
      move({ pan: [drag[0] / 2, drag[1] / 2] });
      move({ zoom: { factor: distance(before, other) / distance(now, other), place: midpoint } });
    } else if (event.buttons > 1 || (event.shiftKey && heldKeys.size === 0)) {
      move({ pan: drag });
    } else {
      move({ turn: drag });
    }
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 40);
      // A touchpad pinch arrives as small wheel events with the Ctrl key set.
      const amount = Math.max(-0.5, Math.min(pixels * (event.ctrlKey ? 0.01 : 0.0015), 0.5));
      if (amount !== 0) move({ zoom: { factor: Math.exp(amount), place: positionOf(event) } });
    },
    { passive: false },
  );
  canvas.addEventListener("dblclick", (event) => move({ centre: positionOf(event) }));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
}

const heldKeys = new Set();

function listenToKeys(isWalking) {
  const MAX_STEP_SECONDS = 0.25;
  let isShiftHeld = false;
  let lastTime;

  const act = (code, seconds) => {
    const [x, y] = STEPS[code] ?? ARROWS[code];
    const metres = METRES_A_SECOND * seconds * (isShiftHeld ? RUN_FACTOR : 1);
    if (code in STEPS || (isWalking() && x === 0)) move({ step: [x * metres, y * metres] });
    else if (isWalking()) move({ turn: [-1.5 * x * seconds, 0] });
    else move({ [isShiftHeld ? "pan" : "turn"]: [-0.25 * x * seconds, -0.25 * y * seconds] });
  };
  const tick = () => {
    const now = performance.now();
    const seconds = Math.min((now - lastTime) / 1000, MAX_STEP_SECONDS);
    heldKeys.forEach((code) => act(code, seconds));
    lastTime = heldKeys.size > 0 ? now : undefined;
    if (lastTime) requestAnimationFrame(tick);
  };

  addEventListener("keydown", (event) => {
    isShiftHeld = event.shiftKey;
    // Leave every key to a focused field, and the arrows to sliders and scrolling text.
    const isTaken =
      event.target.matches("[type=text], [type=number]") ||
      (event.target.matches("[type=range], pre") && event.code in ARROWS);
    if (isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.code in STEPS || event.code in ARROWS) {
      // Even the briefest tap makes a small step.
      if (!event.repeat) act(event.code, 0.05);
      heldKeys.add(event.code);
      if (!lastTime) {
        lastTime = performance.now();
        requestAnimationFrame(tick);
      }
    } else if (event.key in ZOOMS) {
      move({ zoom: { factor: ZOOMS[event.key], place: [0, 0] } });
    } else if (event.key === "Home") {
      move("overview");
    } else {
      return;
    }
    event.preventDefault();
  });
  addEventListener("keyup", (event) => {
    isShiftHeld = event.shiftKey;
    heldKeys.delete(event.code);
  });
  addEventListener("blur", () => heldKeys.clear());
}
