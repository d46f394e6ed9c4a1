// The ring plot: the level at each electrode now, over the level of each trained movement.
import { $, rebuild, svg } from "./dom.js";

const HUB = 8;
const RIM = 98;
const LABELS = 113;
const MOST_LABELS = 24;
const STEPS = 96;

const point = (turns, radius) => [radius * Math.sin(2 * Math.PI * turns), -radius * Math.cos(2 * Math.PI * turns)];

// A closed curve through each electrode's level. The root keeps weak movements visible.
function outline(levels, fullLevel) {
  const radii = levels.map((level) => HUB + (RIM - HUB) * Math.min(1, Math.sqrt(level / (1.3 * fullLevel))));
  const count = radii.length;
  const steps = count * Math.ceil(STEPS / count);
  const points = Array.from({ length: steps }, (_, step) => {
    const index = Math.floor((step * count) / steps);
    const t = (step * count) / steps - index;
    const [a, b, c, d] = [-1, 0, 1, 2].map((offset) => radii[(index + offset + count) % count]);
    const catmullRom = b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)));
    return point(step / steps, catmullRom).map((value) => value.toFixed(1));
  });
  return `M${points.join("L")}Z`;
}

function electrode(quality, channel, { length }) {
  const isFaulty = quality && quality !== "ok";
  if (!isFaulty && channel % Math.ceil(length / MOST_LABELS)) return [];
  const [x, y] = point(channel / length, LABELS);
  return [
    svg("path", { class: "grid", d: `M0 0L${point(channel / length, RIM)}` }),
    svg(
      "g",
      { class: isFaulty ? "electrode faulty" : "electrode", transform: `translate(${x} ${y})` },
      svg("circle", { r: 9.5 }),
      svg("text", {}, isFaulty ? `${channel}!` : channel),
    ),
  ];
}

export function drawRing(levels, qualities, fullLevel, status, decision) {
  const ring = $("ring");
  const patterns = status?.patterns ?? [];
  rebuild(ring, [qualities, status?.model.fingerprint], () => [
    ...[1, 2, 3].map((third) => svg("circle", { class: "grid", r: (RIM * third) / 3 })),
    ...qualities.flatMap(electrode),
    svg("g", { id: "patterns" }, ...patterns.map((row) => svg("path", { class: "pattern", d: outline(row, fullLevel) }))),
    svg("path", { id: "activity", class: "activity" }),
  ]);
  $("patterns").setAttribute("transform", `rotate(${status?.rotation_deg ?? 0})`);
  [...$("patterns").children].forEach((path, k) => path.classList.toggle("chosen", status.classes[k] === decision?.raw));
  $("activity").setAttribute("d", levels.length ? outline(levels, fullLevel) : "");
}
