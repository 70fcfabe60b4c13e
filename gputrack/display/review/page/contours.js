// Drawing contours, with their names, harmonics and handles.

import { chosenCall, chosenContour, colourOf, contoursOfChosen, isInView } from "./calls.js";
import { write } from "./dom.js";
import { state } from "./state.js";

const WIDTHS = { chosen: 3, sibling: 2.25, other: 1.5, harmonic: 1 }; // pixels
const HALO = 2; // white around a line, so that it shows on black
const REJECTED_COLOUR = "#868e96";
const MOST_HARMONICS = 40;
const MOST_NUMBERED = 60;
const HANDLE_RADIUS = 5;
const NAME_HEIGHT = 12;
const PIN_RADIUS = 3;
const BAR_HEIGHT = 8; // of a call, in a view too wide for contours
const STATUS_SIGNS = { accepted: " ✓", corrected: " ✎", added: " +", rejected: " ✕" };

/** The two points by which the chosen contour's component is trimmed or extended. */
export function handles() {
  const chosen = chosenContour();
  if (!chosen || state.setup.readOnly || !state.showsContours) return [];
  const voice = contoursOfChosen().filter(({ component }) => component === chosen.component);
  return [
    { side: "start", time: voice[0].start, hz: voice[0].f0[0] },
    { side: "end", time: voice.at(-1).end, hz: voice.at(-1).f0.at(-1) },
  ];
}

function pathOf(contour, { x, y }, harmonic = 1) {
  const path = new Path2D();
  path.moveTo(x(contour.start), y(harmonic * contour.f0[0]));
  contour.f0.forEach((hz, frame) => {
    path.lineTo(x(contour.start + frame * contour.hop), y(harmonic * hz));
  });
  return path;
}

function drawContour(context, scale, contour, width) {
  const isRejected = state.calls.get(contour.call)?.status === "rejected";
  const path = pathOf(contour, scale);
  context.setLineDash(isRejected ? [2, 5] : []);
  context.strokeStyle = "#ffffffa0";
  context.lineWidth = width + HALO;
  context.stroke(path);
  context.strokeStyle = isRejected ? REJECTED_COLOUR : colourOf(contour.call);
  context.lineWidth = width;
  context.stroke(path);
  context.setLineDash([]);
}

function drawHarmonics(context, scale, contour) {
  const lowest = contour.f0.reduce((one, other) => Math.min(one, other));
  const highest = Math.min(MOST_HARMONICS, state.view.top / lowest);
  context.strokeStyle = colourOf(contour.call);
  context.lineWidth = WIDTHS.harmonic;
  context.setLineDash([5, 3]);
  for (let harmonic = 2; harmonic <= highest; harmonic++) {
    context.stroke(pathOf(contour, scale, harmonic));
  }
  context.setLineDash([]);
}

/** Above its start, or further along if the names that are `written` are in the way. */
function nameContour(context, { x, y }, contour, written) {
  const { status } = state.calls.get(contour.call) ?? {};
  const showsVoice = contour.call === state.chosen && state.setup.components.length > 1;
  const voice = showsVoice ? ` ${contour.component}` : "";
  const text = `${contour.call}${voice}${STATUS_SIGNS[status] ?? ""}`;
  const { width } = context.measureText(text);
  const first = Math.max(0, Math.ceil((state.view.start - contour.start) / contour.hop));
  const placeAt = (hz, frame) => ({
    left: x(contour.start + (first + frame) * contour.hop),
    base: Math.max(y(hz) - NAME_HEIGHT + 3, Math.min(y(hz), 0) + 2 * NAME_HEIGHT),
    width,
  });
  const isFree = (place) =>
    written.every(
      (other) =>
        Math.abs(other.base - place.base) > NAME_HEIGHT ||
        place.left > other.left + other.width ||
        other.left > place.left + width,
    );
  const places = contour.f0.slice(first).map(placeAt);
  const place = places.find(isFree) ?? places[0];
  if (!place) return;
  written.push(place);
  context.fillStyle = status === "rejected" ? REJECTED_COLOUR : colourOf(contour.call);
  write(context, text, place.left, place.base);
}

/** A band of the chosen call's colour over its time, by which the eye finds it in a chorus. */
function drawChosenSpan(context, { area, x }) {
  const call = chosenCall();
  if (call?.channel !== state.view.channel) return;
  const width = Math.max(1, x(call.end) - x(call.start));
  context.fillStyle = `${colourOf(call.number)}0b`;
  context.fillRect(x(call.start), area.top, width, area.height);
  context.fillStyle = colourOf(call.number);
  context.fillRect(x(call.start), area.top, width, BAR_HEIGHT / 2);
}

function drawDot(context, left, top, radius, fill, stroke) {
  context.beginPath();
  context.arc(left, top, radius, 0, 2 * Math.PI);
  context.fillStyle = fill;
  context.strokeStyle = stroke;
  context.lineWidth = 1.5;
  context.fill();
  context.stroke();
}

export function drawContours(context, scale) {
  const chosen = chosenContour();
  const own = contoursOfChosen();
  drawChosenSpan(context, scale);
  for (const contour of state.contours) {
    if (contour.call !== state.chosen) drawContour(context, scale, contour, WIDTHS.other);
  }
  if (chosen && state.showsHarmonics) drawHarmonics(context, scale, chosen);
  for (const contour of own) {
    drawContour(context, scale, contour, contour === chosen ? WIDTHS.chosen : WIDTHS.sibling);
  }
  context.textAlign = "left";
  context.font = "bold 12px system-ui, sans-serif";
  const written = [];
  const named = new Set(state.contours.length > MOST_NUMBERED ? own : [...own, ...state.contours]);
  for (const contour of named) nameContour(context, scale, contour, written);
  for (const [time, hz] of chosen?.pins ?? []) {
    drawDot(context, scale.x(time), scale.y(hz), PIN_RADIUS, colourOf(state.chosen), "#fff");
  }
  for (const { time, hz } of handles()) {
    drawDot(context, scale.x(time), scale.y(hz), HANDLE_RADIUS, "#fff8", colourOf(state.chosen));
  }
}

export function drawBars(context, { area, x }) {
  for (const call of state.calls.values()) {
    if (!isInView(call) || call.status === "rejected") continue;
    context.fillStyle = colourOf(call.number);
    const width = Math.max(1, x(call.end) - x(call.start));
    context.fillRect(x(call.start), area.top + area.height - BAR_HEIGHT, width, BAR_HEIGHT);
  }
}
