// Requests to the viewer's server.

const RETRY_MILLISECONDS = 1000;

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Sends JSON and returns the answer. Throws the server's reason if it refuses. */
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
 * Asks for news of `path` until `signal` is aborted. `receive` takes each answer and returns its
 * number; `lose` hears of each failure.
 */
export async function follow(path, { receive, lose, signal }) {
  let seen = 0;
  while (!signal?.aborted) {
    try {
      const response = await fetch(`${path}?seen=${seen}`, { signal });
      if (!response.ok) throw new Error(response.statusText);
      if (response.status === 200) seen = await receive(response);
    } catch {
      // A server that has been started again counts from the beginning.
      seen = 0;
      lose?.();
      await pause(RETRY_MILLISECONDS);
    }
  }
}

const waiting = { gestures: [], size: undefined };
let isSending = false;

/** Sends a gesture, after those before it. */
export function move(gesture) {
  const last = waiting.gestures.at(-1);
  const kind = ["turn", "pan", "step"].find((name) => gesture[name] && last?.[name]);
  if (kind) last[kind] = last[kind].map((sum, axis) => sum + gesture[kind][axis]);
  else waiting.gestures.push(gesture);
  send();
}

/** Asks for frames of this many pixels. */
export function resize(size) {
  waiting.size = size;
  return send();
}

async function send() {
  const MOST_AT_ONCE = 50;
  if (isSending) return;
  isSending = true;
  while (waiting.gestures.length > 0 || waiting.size) {
    const body = { gestures: waiting.gestures.splice(0, MOST_AT_ONCE), size: waiting.size };
    waiting.size = undefined;
    // The loss of the server shows in the status.
    await post("move", body).catch(() => {});
  }
  isSending = false;
}
