// The Motion Test.
import { $, setArc, setName, setText } from "./dom.js";
import { fixed, percent } from "./format.js";
import { TaskView, pauseWords } from "./task.js";

const seconds = (value) => fixed(value, "s");
const figures = [
  ["Selection time", "selection_s", seconds],
  ["Completion time", "completion_s", seconds],
  ["Accuracy", "accuracy", percent],
];
const view = new TaskView("motion", figures, [["Movement", "movement", String], ...figures]);

export function draw(state) {
  if (!view.draw(state)) return;
  const { trial } = state.progress;
  const doing = state.decision?.class ?? "rest";
  $("motion-stage").classList.toggle("go", Boolean(trial));
  setName($("motion-cue"), trial?.movement ?? "Relax");
  setArc($("motion-arc"), trial?.progress ?? 0);
  setText($("motion-mark"), trial && doing !== "rest" ? (doing === trial.movement ? "✓" : "✕") : "");
  setText($("motion-detail"), trial ? `The limb does: ${doing}` : pauseWords(state));
}
