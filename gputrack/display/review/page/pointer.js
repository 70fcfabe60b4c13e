// The mouse on the spectrogram.

import { choose, chosenContour } from "./calls.js";
import { run } from "./commands.js";
import { handles } from "./contours.js";
import { clamp, find } from "./dom.js";
import { boxBetween, moveEnd, traceThrough } from "./mending.js";
import { contourNear } from "./picking.js";
import { mark, on, state } from "./state.js";
import { pan, scales, show, showBand, zoom, zoomBand } from "./view.js";

const HANDLE_REACH = 9; // pixels
const STEADY = 4; // pixels; a press that moves less is a click
const UPRIGHT = 24; // pixels that a drag must rise or fall before it pans in frequency
const WHEEL_PIXELS_AN_E = 400; // of scrolling, that zoom by a factor of e
const LINE_PIXELS = 16; // for a wheel that counts in lines
const DOUBLE_CLICK_MS = 600;

// The first half of a double click may land on another contour, as where two calls are swapped.
let chosenBefore = null;
let press = null; // where the button went down, and the view then

function pixelsOf(event) {
  const { left, top } = find("#stage").getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

function pointAt({ x, y }) {
  const { time, hz } = scales();
  const { start, end, bottom, top } = state.view;
  return { time: clamp(time(x), start, end), hz: clamp(hz(y), bottom, top) };
}

function handleAt({ x, y }) {
  const scale = scales();
  const distance = ({ time, hz }) => Math.hypot(scale.x(time) - x, scale.y(hz) - y);
  const near = handles().filter((handle) => distance(handle) < HANDLE_REACH);
  return near.sort((one, other) => distance(one) - distance(other))[0];
}

function down(event) {
  if (event.button !== 0) return;
  document.activeElement.blur();
  find("#stage").setPointerCapture(event.pointerId);
  const pixels = pixelsOf(event);
  const handle = state.tool ? null : handleAt(pixels);
  const isBox = !state.setup.readOnly && (event.shiftKey || state.tool?.name === "box");
  press = { ...pixels, view: state.view, point: pointAt(pixels), handle, isBox, hasMoved: false };
  mark({ pointer: press.point });
}

function move(event) {
  const pixels = pixelsOf(event);
  if (press) drag(pixels);
  mark({ pointer: pointAt(pixels) });
  const isOnHandle = !state.tool && handleAt(pixels);
  find("#stage").style.cursor = isOnHandle ? "ew-resize" : "crosshair";
}

function drag({ x, y }) {
  press.hasMoved ||= Math.hypot(x - press.x, y - press.y) > STEADY;
  if (!press.hasMoved) return;
  if (press.isBox) state.gesture = { corner: press.point };
  else if (press.handle) state.gesture = { side: press.handle.side };
  else panBy(press.x - x, y - press.y);
}

function panBy(right, up) {
  const { width, height } = scales().area;
  const { start, end, bottom, top } = press.view;
  const seconds = (right / width) * (end - start);
  show({ start: start + seconds, end: end + seconds });
  press.isUpright ||= Math.abs(up) > UPRIGHT;
  const hz = (up / height) * (top - bottom);
  if (press.isUpright && (bottom > 0 || hz > 0)) showBand(bottom + hz, top + hz);
}

function up(event) {
  if (!press) return;
  const { hasMoved, isBox, handle, point: from } = press;
  const point = pointAt(pixelsOf(event));
  press = null;
  if (!hasMoved) {
    click(point);
    return;
  }
  mark({ gesture: null });
  if (isBox) boxBetween(from, point);
  else if (handle && chosenContour()) moveEnd(handle.side, point.time, point.hz);
}

function click(point) {
  if (state.tool) {
    run(state.tool, point);
    return;
  }
  const contour = contourNear(point);
  if (contour && contour !== chosenContour()) {
    chosenBefore = { call: state.chosen, contour: state.contour, when: performance.now() };
    choose(contour.call, contour.number);
  }
}

function doubleClick(event) {
  if (state.tool || state.setup.readOnly) return;
  if (chosenBefore?.call && performance.now() - chosenBefore.when < DOUBLE_CLICK_MS) {
    choose(chosenBefore.call, chosenBefore.contour);
  }
  traceThrough(pointAt(pixelsOf(event)));
}

function wheel(event) {
  event.preventDefault();
  const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : LINE_PIXELS;
  const pixels = pixelsOf(event);
  const { area } = scales();
  const { time, hz } = pointAt(pixels);
  const factor = Math.exp((unit * (event.deltaY || event.deltaX)) / WHEEL_PIXELS_AN_E);
  if (event.shiftKey || pixels.x < area.left) zoomBand(factor, hz);
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((unit * event.deltaX) / area.width);
  else zoom(factor, time);
}

export function startPointer() {
  const stage = find("#stage");
  let resting = null; // the pixels of the mouse, while it is on the canvas
  stage.onpointerdown = down;
  stage.onpointerup = up;
  stage.ondblclick = doubleClick;
  stage.onpointermove = (event) => {
    resting = pixelsOf(event);
    move(event);
  };
  stage.onpointerleave = () => {
    resting = null;
    mark({ pointer: null });
  };
  stage.onpointercancel = () => {
    press = null;
    mark({ gesture: null });
  };
  stage.addEventListener("wheel", wheel, { passive: false });
  // When the view moves under a resting mouse, that points at another time.
  on("view", () => mark({ pointer: resting && pointAt(resting) }));
  on("cancel", () => {
    press = null;
  });
}
