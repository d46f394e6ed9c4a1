// The calibration view: choosing what to record, then the cues.
import { $, html, rebuild, setArc, setName, setText, show } from "./dom.js";
import { duration } from "./format.js";
import { send } from "./link.js";
import { drawQuestion } from "./question.js";

const NOTE_MS = 6000;
let noted = { count: 0, at: 0 };
let known = "";
let planned = [];

const start = (request) => send("calibration/start", request);
$("start-full").onclick = () => start({ movements: planned });
$("start-quick").onclick = () => start({ quick: true });
$("start-resume").onclick = () => start({ resume: true });
$("cue-cancel").onclick = () => send("cancel");
onSubmit("change-form", (event) => start({ [event.submitter.value]: [$("change-name").value] }));
onSubmit("add-form", () => start({ add: [$("add-name").value.trim()] }));
onSubmit("plan-form", () => {
  planned = [...new Set([...planned, $("plan-name").value.trim()])].filter((name) => name && name !== "rest");
});

function onSubmit(id, action) {
  $(id).onsubmit = (event) => {
    event.preventDefault();
    action(event);
    $(id).reset();
  };
}

export function draw({ status, setup, calibration }, signal) {
  const isCueing = ["prompt", "work"].includes(calibration?.stage);
  show($("setup"), !calibration, $("start-full"));
  show($("cue"), isCueing);
  show($("question"), Boolean(calibration) && !isCueing);
  if (!calibration) drawSetup(status, setup);
  else if (isCueing) drawCue(calibration, signal.levels, signal.fullLevel(status));
  drawQuestion(isCueing ? null : calibration);
}

function drawSetup(status, setup) {
  if (setup && known !== JSON.stringify(setup.movements)) {
    known = JSON.stringify(setup.movements);
    planned = setup.movements;
  }
  rebuild($("planned"), planned, () => [html("li", { className: "fixed" }, "rest"), ...planned.map(chip)]);
  const classes = status?.classes ?? [];
  rebuild($("change-name"), classes, () =>
    classes.map((name) =>
      html("option", { value: name, defaultSelected: name === setup.movements[0] }, name),
    ),
  );
  const seconds = setup?.full_s[planned.length];
  $("start-full").disabled = !seconds || !planned.length;
  setText(
    $("full-time"),
    setup ? (seconds ? `Takes ${duration(seconds)}` : "Too many movements") : "Needs the daemon",
  );
  setText($("quick-time"), setup ? `Takes ${duration(setup.quick_s)}` : "");
  $("start-resume").hidden = !setup?.can_resume;
  $("with-model").hidden = !classes.length;
  $("edit-card").hidden = !setup?.can_edit;
}

function chip(name) {
  const onclick = () => {
    planned = planned.filter((other) => other !== name);
    $("start-full").focus();
  };
  return html("li", {}, name, html("button", { ariaLabel: `Leave out ${name}`, onclick }, "×"));
}

function words({ stage, phase, movement, hint, text }) {
  if (stage === "work") return ["Relax", `${text}…`];
  if (phase === "check") return ["Relax", "Checking the signal"];
  if (phase === "countdown") return ["Relax", `Next: ${movement ?? "stay relaxed"}`];
  return movement
    ? [movement, `${hint || "Make it now"} and hold`]
    : ["Relax", "Stay relaxed: recording rest"];
}

function drawCue(cue, levels, fullLevel) {
  const isHold = cue.phase === "hold";
  const isGo = isHold && cue.movement !== null;
  const [main, detail] = words(cue);
  $("cue").classList.toggle("go", isGo);
  setName($("cue-main"), main);
  setText($("cue-detail"), detail);
  setText($("cue-count"), cue.takes ? `Take ${cue.take} of ${cue.takes}` : "Calibration");
  setText($("cue-seconds"), isGo ? "HOLD" : cue.phase === "countdown" ? Math.ceil(cue.seconds_left) : "");
  $("cue-seconds").classList.toggle("word", isGo);
  setArc($("cue-arc"), cue.seconds ? 1 - cue.seconds_left / cue.seconds : 0);
  if (cue.notes.length !== noted.count) noted = { count: cue.notes.length, at: performance.now() };
  setText($("cue-note"), performance.now() - noted.at < NOTE_MS ? (cue.notes.at(-1) ?? "") : "");
  if (cue.stage === "prompt")
    $("cue-progress").value = cue.takes && (cue.take - (isHold ? 0 : 0.5)) / cue.takes;
  rebuild($("cue-levels"), levels.length, () => levels.map(() => html("span")));
  levels.forEach((level, channel) => {
    $("cue-levels").children[channel].style.scale = `1 ${Math.max(0.05, Math.min(1, level / fullLevel))}`;
  });
}
