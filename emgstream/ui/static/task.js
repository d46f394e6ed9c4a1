// What the two task views share: starting, progress and the table of results.
import { $, html, rebuild, setText, show } from "./dom.js";
import { percent } from "./format.js";
import { send, withToken } from "./link.js";

export class TaskView {
  // `figures` and `columns` are lists of [heading, key, format]; `options` gives the rest of the request.
  constructor(name, figures, columns, options = () => ({})) {
    Object.assign(this, {
      name,
      figures: [["Completion rate", "completion_rate", percent], ...figures],
      columns,
    });
    this.part("start").onclick = () =>
      send("task/start", { name, rounds: Number(this.part("rounds").value), ...options() });
    this.part("cancel").onclick = () => send("cancel");
  }

  part(id) {
    return $(`${this.name}-${id}`);
  }

  // Returns whether this task is running.
  draw({ status, progress, results }) {
    const own = results?.name === this.name ? results : null;
    const isRunning = Boolean(own?.is_running);
    const obstacle = !status ? "Needs the daemon" : status.classes.length ? "" : "Calibrate first";
    this.part("start").disabled = Boolean(obstacle);
    setText(this.part("why"), obstacle);
    show(this.part("setup"), !isRunning, this.part("start"));
    show(this.part("stage"), isRunning);
    show(this.part("results"), !isRunning && Boolean(own?.rows.length));
    if (isRunning) {
      const left = progress.trial ? ` · ${Math.ceil(progress.trial.left_s)} s left` : "";
      setText(this.part("count"), `Trial ${own.rows.length + 1} of ${progress.trials}${left}`);
      this.part("progress").value = own.rows.length / progress.trials;
    } else if (own) {
      rebuild(this.part("results"), own, () => this.report(own));
    }
    return isRunning;
  }

  report({ rows, summary, note }) {
    const figure = ([heading, key, format]) =>
      html("div", {}, html("dt", {}, heading), html("dd", {}, format(summary[key])));
    const columns = [
      ["Trial", "trial", String],
      this.columns[0],
      ["Result", "completed", (isCompleted) => (isCompleted ? "✓ done" : "✕ out of time")],
      ...this.columns.slice(1),
    ];
    const line = (row) =>
      html("tr", {}, ...columns.map(([, key, format]) => html("td", {}, format(row[key]))));
    const download = html("a", { className: "button", href: withToken("/api/results.csv") }, "Download CSV");
    download.download = "";
    const table = html(
      "table",
      {},
      html("thead", {}, html("tr", {}, ...columns.map(([heading]) => html("th", { scope: "col" }, heading)))),
      html("tbody", {}, ...rows.map(line)),
    );
    return [
      html("div", { className: "actions" }, html("h3", {}, "Results"), download),
      html("p", { className: "muted" }, note),
      html("dl", { className: "figures" }, ...this.figures.map(figure)),
      html("div", { className: "scroll" }, table),
    ];
  }
}

// What to tell the wearer between trials.
export function pauseWords({ progress, results }) {
  if (progress.is_waiting) return "Waiting until the limb is driven again";
  const last = results.rows.at(-1);
  return last ? (last.completed ? "✓ Done" : "✕ Out of time") : "Get ready";
}
