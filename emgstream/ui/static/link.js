// The connection to `emgstream ui`: frames in, commands out.
import { $, setText } from "./dom.js";

const RETRY_MS = 1000;
const SILENCE_MS = 4000;
const token = new URLSearchParams(location.search).get("token");

export const withToken = (path) => `${path}?token=${encodeURIComponent(token)}`;

// Calls `onLoss` whenever the frames cease, and keeps trying.
export function receiveFrames(onFrame, onLoss) {
  const socket = new WebSocket(`ws://${location.host}${withToken("/api/frames")}`);
  // A dropped wireless link closes nothing for minutes.
  let watchdog = setTimeout(lose, SILENCE_MS);
  function lose() {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    onLoss();
    setTimeout(receiveFrames, RETRY_MS, onFrame, onLoss);
  }
  socket.onclose = lose;
  socket.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_MS);
    onFrame(JSON.parse(message.data));
  };
}

// Resolves to why the command failed, or to "".
export async function attempt(command, body = {}) {
  try {
    const reply = await fetch(`/api/${command}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(3 * SILENCE_MS),
    });
    return reply.ok ? "" : await reply.text();
  } catch {
    return "The dashboard does not answer.";
  }
}

export const send = async (command, body) => showError(await attempt(command, body));

export function showError(text) {
  $("error").hidden = !text;
  setText($("error-text"), text);
}
