// The strip of the whole recording: its calls, its gaps, and where the view is.

import { timeTicks } from "./axes.js";
import { isUnreviewed } from "./calls.js";
import { clamp, find, freshContext, onceAFrame, SOFT_INK } from "./dom.js";
import { listBetween } from "./list.js";
import { on, state } from "./state.js";
import { recordingEnd, show } from "./view.js";

const EDGE = 10; // pixels on either side
const AXIS = 14; // pixels below the bars
const BAR_PIXELS = 4;
const STEADY = 4; // pixels; a press that moves less is a click
const COLOURS = {
  open: "#7d9bb8",
  done: "#40a55a",
  gap: "#dfe4e9",
  view: "#e8590c",
  span: "#1864ab22",
};

let bins = null; // counted again only when the calls or the width change
let dragged = null; // the pixels between which a span is being chosen

const innerWidth = () => find("#overview").clientWidth - 2 * EDGE;
const xOf = (time) => EDGE + (time / recordingEnd()) * innerWidth();
const timeAt = (x) => clamp((x - EDGE) / innerWidth(), 0, 1) * recordingEnd();

function countCalls() {
  const length = Math.max(1, Math.floor(innerWidth() / BAR_PIXELS));
  const counted = Array.from({ length }, () => ({ all: 0, done: 0 }));
  const binsASecond = length / recordingEnd();
  for (const call of state.calls.values()) {
    const bin = counted[Math.min(length - 1, Math.floor(call.start * binsASecond))];
    bin.all += 1;
    if (!isUnreviewed(call)) bin.done += 1;
  }
  return counted;
}

function draw() {
  const canvas = find("#overview");
  const context = freshContext(canvas);
  const base = canvas.clientHeight - AXIS;
  const fillSpan = (start, end, colour) => {
    context.fillStyle = colour;
    context.fillRect(xOf(start), 0, xOf(end) - xOf(start), base);
  };
  const { stretches } = state.setup;
  for (let n = 1; n < stretches.length; n++) {
    fillSpan(stretches[n - 1][1], stretches[n][0], COLOURS.gap);
  }
  const { from, to } = find("#filters").elements;
  if (dragged) fillSpan(timeAt(dragged.from), timeAt(dragged.to), COLOURS.span);
  else if (from.value || to.value) {
    fillSpan(from.valueAsNumber || 0, to.valueAsNumber || recordingEnd(), COLOURS.span);
  }

  bins ??= countCalls();
  const pixelsACall = (base - 3) / Math.max(1, ...bins.map((bin) => bin.all));
  const binWidth = innerWidth() / bins.length;
  bins.forEach(({ all, done }, n) => {
    for (const [calls, colour] of [
      [all, COLOURS.open],
      [done, COLOURS.done],
    ]) {
      const height = Math.ceil(calls * pixelsACall);
      context.fillStyle = colour;
      context.fillRect(EDGE + n * binWidth, base - height, binWidth - 1, height);
    }
  });

  context.fillStyle = SOFT_INK;
  context.fillRect(EDGE, base, innerWidth(), 0.5);
  for (const [time, text] of timeTicks(0, recordingEnd(), innerWidth())) {
    context.fillRect(Math.round(xOf(time)), base, 1, AXIS / 2);
    const fits = xOf(time) + context.measureText(text).width < innerWidth();
    if (fits) context.fillText(text, xOf(time) + 3, base + AXIS - 3);
  }
  const { start, end } = state.view;
  context.strokeStyle = COLOURS.view;
  context.lineWidth = 2;
  context.strokeRect(xOf(start), 1, xOf(end) - xOf(start), base - 1);
}

function release() {
  if (!dragged) return;
  const [start, end] = [timeAt(dragged.from), timeAt(dragged.to)].sort((one, other) => one - other);
  const isClick = Math.abs(dragged.to - dragged.from) < STEADY;
  dragged = null;
  const half = (state.view.end - state.view.start) / 2;
  if (isClick) show({ start: start - half, end: start + half });
  else listBetween(start, end);
}

export function startOverview() {
  const canvas = find("#overview");
  const redraw = onceAFrame(draw);
  const recount = () => {
    bins = null;
    redraw();
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    dragged = { from: event.offsetX, to: event.offsetX };
  };
  canvas.onpointermove = (event) => {
    if (!dragged) return;
    dragged.to = event.offsetX;
    redraw();
  };
  canvas.onpointerup = release;
  new ResizeObserver(recount).observe(canvas);
  on("calls", recount);
  on("view listed", redraw);
}
