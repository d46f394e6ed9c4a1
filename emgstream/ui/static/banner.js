// What every view shows: the state in plain words, and stop and resume.
import { $, setText } from "./dom.js";
import { send, showError } from "./link.js";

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

const stop = () => send("pause", {}, "The stop did NOT get through. If the limb is moving, cut its power.");
$("stop").onclick = stop;
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), true);
// Resume is a button of its own, so that pressing stop twice cannot start the limb again.
$("resume").onclick = () => send("resume");
$("error-close").onclick = () => showError("");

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

export function draw(state, view) {
  const [tone, title, reason] = describe(state);
  $("banner").dataset.tone = tone;
  setText($("state-mark"), MARKS[tone]);
  setText($("state"), title);
  setText($("reason"), reason);
  setText(document.querySelector("title"), `${title} · emgstream`);
  $("resume").hidden = !state.status?.paused;
  $("go-calibrate").hidden = !needsModel(state.status) || view === "calibrate";
}
