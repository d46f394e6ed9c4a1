// Keeps the latest frame, and draws the view that the address names.
import * as banner from "./banner.js";
import * as calibrate from "./calibrate.js";
import { $ } from "./dom.js";
import * as fitts from "./fitts.js";
import { receiveFrames } from "./link.js";
import * as live from "./live.js";
import * as motion from "./motion.js";
import { Signal } from "./signal.js";

const views = { live, calibrate, motion, fitts };
const signal = new Signal();
let state = { link: "connecting" };
let isDrawPending = false;

function draw() {
  isDrawPending = false;
  const asked = location.hash.slice(1);
  const current = Object.hasOwn(views, asked) ? asked : "live";
  for (const name of Object.keys(views)) {
    $(`${name}-view`).hidden = name !== current;
    document.querySelector(`nav a[href="#${name}"]`).ariaCurrent = name === current ? "page" : null;
  }
  banner.draw(state, current);
  views[current].draw(state, signal);
}

function drawSoon() {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

receiveFrames(
  ({ signal: columns, ...changes }) => {
    if (columns) signal.add(columns);
    Object.assign(state, changes, { link: "up" });
    drawSoon();
  },
  () => {
    state = { link: "lost" };
    drawSoon();
  },
);
addEventListener("hashchange", drawSoon);
draw();
