// The Fitts-style target task.
import { $, html, rebuild, setArc, setText } from "./dom.js";
import { fixed, percent, shortened } from "./format.js";
import { TaskView, pauseWords } from "./task.js";

const SCALE = 100;
const WAYS = { left: ["←", "flex"], right: ["→", "exten"], up: ["↑", "open"], down: ["↓", "close"] };

const throughput = ["Throughput", "throughput_bps", (value) => fixed(value, "bit/s")];
const efficiency = ["Path efficiency", "path_efficiency", percent];
const view = new TaskView(
  "fitts",
  [throughput, efficiency, ["Overshoots per target", "overshoots", fixed]],
  [
    ["Direction", "direction", String],
    ["Difficulty", "difficulty_bits", (value) => fixed(value, "bit", 1)],
    ["Time", "movement_s", (value) => fixed(value, "s")],
    throughput,
    efficiency,
    ["Overshoots", "overshoots", String],
  ],
  () => {
    const chosen = [...$("fitts-controls").querySelectorAll("select")].filter((select) => select.value);
    return { controls: Object.fromEntries(chosen.map((select) => [select.name, select.value])) };
  },
);

// Movements with the usual names take their usual direction, and the others fill in.
function choosers(movements) {
  const ways = Object.keys(WAYS).slice(0, movements.length >= 4 ? 4 : 2);
  const usual = ways.map((way) => movements.find((name) => name.toLowerCase().startsWith(WAYS[way][1])));
  const spare = movements.filter((name) => !usual.includes(name));
  return Object.entries(WAYS).map(([way, [arrow]], k) => {
    const chosen = k < ways.length ? (usual[k] ?? spare.shift()) : "";
    const options = movements.map((name) => html("option", { value: name, selected: name === chosen }, name));
    const select = html("select", { name: way }, html("option", { value: "" }, "not used"), ...options);
    return html("label", {}, `${arrow} ${way}`, select);
  });
}

export function draw(state) {
  const movements = state.status?.classes.length ? state.setup.movements : [];
  rebuild($("fitts-controls"), movements, () => (movements.length ? choosers(movements) : []));
  if (!view.draw(state)) return;
  const { trial, controls } = state.progress;
  for (const way of Object.keys(WAYS)) {
    const name = controls[way] ?? "";
    setText($(`way-${way}`), shortened(name));
    $(`way-${way}`).classList.toggle("chosen", name === state.decision?.class);
  }
  setText(
    $("fitts-cue"),
    trial ? (trial.progress ? "Stay there" : "Go to the circle") : `${pauseWords(state)}. Relax`,
  );
  place($("cursor"), trial?.cursor ?? [0, 0]);
  $("target").style.display = trial ? "" : "none";
  if (!trial) return;
  place($("target"), trial.target);
  $("target-area").setAttribute("r", (SCALE * trial.width) / 2);
  $("target-arc").setAttribute("r", (SCALE * trial.width) / 2 + 2);
  setArc($("target-arc"), trial.progress);
}

function place(element, [x, y]) {
  element.setAttribute("transform", `translate(${SCALE * x} ${-SCALE * y})`);
}
