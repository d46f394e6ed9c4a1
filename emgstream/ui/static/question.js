// A calibration's questions, its review, and how it ended.
import { $, html, rebuild } from "./dom.js";
import { percent } from "./format.js";
import { send } from "./link.js";

export function drawQuestion(calibration) {
  const sheet = $("question");
  const build = calibration?.stage === "question" ? question : ending;
  if (rebuild(sheet, calibration, () => (calibration ? build(calibration) : [])) && calibration) {
    sheet.dataset.tone = { done: "good", stopped: "warn" }[calibration.stage] ?? "";
    sheet.focus({ preventScroll: true });
  }
}

function question({ text, choices, report, accuracy, movements, confused }) {
  const ticked = () => [...$("question").querySelectorAll("input:checked")].map((box) => box.value);
  const buttons = Object.entries(choices).map(([choice, wording], k) =>
    html(
      "button",
      {
        className: k ? "" : "primary",
        onclick: () => send("calibration/answer", { choice, movements: ticked() }),
      },
      choice === "redo" ? "Redo the ticked movements" : wording,
    ),
  );
  return [
    html("h3", {}, report ? `${percent(accuracy)} right on held-out signal` : "Before going on"),
    html("p", { className: "lines" }, text),
    ...(report ? [html("div", { className: "scroll" }, confusion(report, movements, confused))] : []),
    html("div", { className: "actions" }, ...buttons),
  ];
}

function confusion({ classes, confusion: shares, method }, proposed, confused) {
  const cell = (share, made, taken) => {
    const isConfused = confused.some(([a, b]) => a === made && b === taken);
    const className = made === taken ? "right" : isConfused ? "confused" : "muted";
    return html("td", { className }, share < 0.005 ? "·" : `${isConfused ? "! " : ""}${percent(share)}`);
  };
  const row = (made, i) => {
    const box = html("input", { type: "checkbox", value: made, checked: proposed.includes(made) });
    const heading = html("th", { scope: "row" }, html("label", { title: made }, box, made));
    return html("tr", {}, heading, ...classes.map((taken, j) => cell(shares[i][j], made, taken)));
  };
  const headings = ["", ...classes].map((name) => html("th", { scope: "col", title: name }, name));
  return html(
    "table",
    { className: "confusion" },
    html("caption", {}, `Rows are what you made, columns what it was taken for. Held out ${method}.`),
    html("thead", {}, html("tr", {}, ...headings)),
    html("tbody", {}, ...classes.map(row)),
  );
}

function ending({ stage, text, notes }) {
  const isDone = stage === "done";
  const onclick = () => {
    send("calibration/dismiss");
    if (isDone) location.hash = "live";
  };
  return [
    html("h3", {}, isDone ? "✓ Calibrated" : "Calibration stopped"),
    html("p", {}, isDone ? notes.at(-1) : `${text} The model is unchanged, and any takes so far are kept.`),
    ...notes.slice(0, -1).map((note) => html("p", { className: "muted" }, note)),
    html(
      "div",
      { className: "actions" },
      html("button", { className: "primary", onclick }, isDone ? "Try it" : "Back"),
    ),
  ];
}
