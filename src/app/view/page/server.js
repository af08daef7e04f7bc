// Requests to the viewer's server.

const RETRY_MILLISECONDS = 1000;

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Posts JSON and returns the parsed response. Throws the server's reason on an error status. */
export async function post(path, body) {
  const response = await fetch(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * Long-polls `path` until `signal` is aborted. `receive` handles each response and returns its
 * sequence number; `onFailure` is called on each failure.
 */
export async function poll(path, { receive, onFailure, signal }) {
  let seen = 0;
  while (!signal?.aborted) {
    try {
      const response = await fetch(`${path}?seen=${seen}`, { signal });
      if (!response.ok) throw new Error(response.statusText);
      if (response.status === 200) seen = await receive(response);
    } catch {
      // A restarted server numbers from the beginning again.
      seen = 0;
      onFailure?.();
      await pause(RETRY_MILLISECONDS);
    }
  }
}

const pending = { gestures: [], size: undefined };
let isSending = false;

/** Queues a gesture. Consecutive turns, pans or steps are merged. */
export function move(gesture) {
  const last = pending.gestures.at(-1);
  const kind = ["turn", "pan", "step"].find((name) => gesture[name] && last?.[name]);
  if (kind) last[kind] = last[kind].map((sum, axis) => sum + gesture[kind][axis]);
  else pending.gestures.push(gesture);
  send();
}

/** Requests frames of this [width, height] in pixels. */
export function resize(size) {
  pending.size = size;
  return send();
}

async function send() {
  const MAX_GESTURES = 50;
  if (isSending) return;
  isSending = true;
  while (pending.gestures.length > 0 || pending.size) {
    const body = { gestures: pending.gestures.splice(0, MAX_GESTURES), size: pending.size };
    pending.size = undefined;
    // Ignore failures here: the status poll reports a lost server.
    await post("move", body).catch(() => {});
  }
  isSending = false;
}
