// What every view shows: the state in plain words, and stop and resume.
import { $, setText } from "./dom.js";
import { attempt, send, showError } from "./link.js";

const STOP_RETRY_MS = 250;
const STOP_ANSWER_MS = 500;
const STOP_FAILED =
  "The stop did NOT get through. If the limb is moving, cut its power. " +
  "This page keeps trying until you dismiss this.";
const MARKS = { good: "✓", info: "i", warn: "!", bad: "✕" };
const STATES = {
  ok: ["good", "Driving"],
  degraded: ["warn", "Degraded"],
  starting: ["info", "Starting"],
  calibrating: ["info", "Calibrating"],
  no_signal: ["bad", "No signal"],
  bad_signal: ["bad", "Bad signal"],
  paused: ["bad", "Stopped"],
  stopped: ["bad", "Shut down"],
};

let wantedStop = null;

// Tried until it gets through, or a daemon that is restarting would drive again after STOP was pressed.
async function stop() {
  const own = (wantedStop = Symbol());
  const warn = () => wantedStop === own && showError(STOP_FAILED);
  while (wantedStop === own) {
    const unanswered = setTimeout(warn, STOP_ANSWER_MS);
    const problem = await attempt("pause");
    clearTimeout(unanswered);
    if (wantedStop !== own) return;
    if (!problem) return showError("");
    warn();
    await new Promise((resolve) => setTimeout(resolve, STOP_RETRY_MS));
  }
}

function dismiss() {
  wantedStop = null;
  showError("");
}

$("stop").onclick = stop;
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), true);
// Resume is a button of its own, so that pressing stop twice cannot start the limb again.
$("resume").onclick = () => {
  dismiss();
  send("resume");
};
$("error-close").onclick = dismiss;

const needsModel = (status) => Boolean(status) && !status.classes.length && !status.held;

function describe({ link, status, problem }) {
  if (link === "connecting") return ["info", "Connecting", ""];
  if (link === "lost") {
    const remedy = "If it was restarted, open the new address that it printed.";
    return [
      "bad",
      "Dashboard gone",
      `The limb may still move, and this page cannot stop it. Retrying. ${remedy}`,
    ];
  }
  if (!status) return ["bad", "Daemon gone", `${problem} This page reconnects by itself.`];
  if (status.paused) return [...STATES.paused, "The limb stays still until you resume."];
  if (needsModel(status) && status.source.connected) {
    return [
      "info",
      "No model yet",
      "The limb stays still until you calibrate. That takes under two minutes.",
    ];
  }
  if (status.state !== "ok") return [...STATES[status.state], status.reason];
  const doubt = "The band may have turned. A few different movements will settle it.";
  return [...STATES.ok, status.rotation_in_doubt ? doubt : "The limb follows your movements."];
}

// The view that is waiting for the wearer, and the words on the way to it.
function waitingView({ status, calibration, results }) {
  if (["prompt", "work", "question"].includes(calibration?.stage))
    return ["calibrate", "Back to the calibration"];
  if (results?.is_running) return [results.name, "Back to the running task"];
  return needsModel(status) ? ["calibrate", "Calibrate"] : [];
}

export function draw(state, view) {
  const [tone, title, reason] = describe(state);
  $("banner").dataset.tone = tone;
  setText($("state-mark"), MARKS[tone]);
  setText($("state"), title);
  setText($("reason"), reason);
  setText(document.querySelector("title"), `${title} · emgstream`);
  $("resume").hidden = !state.status?.paused;
  const [waiting = view, words = ""] = waitingView(state);
  $("go-calibrate").hidden = waiting === view;
  $("go-calibrate").hash = waiting;
  setText($("go-calibrate"), words);
}
