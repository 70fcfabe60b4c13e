// What part of the recording is shown, and where that lies on the canvas.

import { chosenCall } from "./calls.js";
import { clamp, find } from "./dom.js";
import { emit, on, state } from "./state.js";

const MARGINS = { left: 42, top: 2, right: 2, bottom: 20 }; // pixels, for the axes
const OPENING_SECONDS = 15;
const CALL_SHARE = 0.6; // of the width, that a call fills
const FEWEST_WINDOWS = 80; // in the view of a call, however brief
const NARROWEST_WINDOWS = 2; // in any view
const NARROWEST_HZ = 20;
const HEADROOM = 1.15; // above a call's highest contour
const HARMONICS_SHOWN = 10; // of a low call, if the preset's top would show more

let ownBand = null; // the frequencies that the user has set, which then stay from call to call

export const recordingEnd = () => state.setup.stretches.at(-1)[1];

/** The spectrogram's rectangle on the canvas. */
export function plotArea() {
  const { clientWidth, clientHeight } = find("#frame");
  return {
    left: MARGINS.left,
    top: MARGINS.top,
    width: Math.max(1, clientWidth - MARGINS.left - MARGINS.right),
    height: Math.max(1, clientHeight - MARGINS.top - MARGINS.bottom),
  };
}

/** Between seconds and Hz, and pixels. */
export function scales() {
  const { start, end, bottom, top } = state.view;
  const area = plotArea();
  return {
    area,
    x: (time) => area.left + ((time - start) / (end - start)) * area.width,
    y: (hz) => area.top + ((top - hz) / (top - bottom)) * area.height,
    time: (x) => start + ((x - area.left) / area.width) * (end - start),
    hz: (y) => top - ((y - area.top) / area.height) * (top - bottom),
  };
}

/** Within the recording, though a call at its very edge may have a margin beyond it. */
function bounded({ channel, start, end, bottom, top }) {
  const { nyquist, window } = state.setup;
  const longest = Math.max(recordingEnd(), FEWEST_WINDOWS * window);
  const seconds = clamp(end - start, NARROWEST_WINDOWS * window, longest);
  const first = clamp(start, 0, longest - seconds);
  const band = clamp(top - bottom, NARROWEST_HZ, nyquist);
  const lowest = clamp(bottom, 0, nyquist - band);
  const highest = Math.min(lowest + band, nyquist);
  return { channel, start: first, end: first + seconds, bottom: lowest, top: highest };
}

export function show(changes) {
  state.view = bounded({ ...state.view, ...changes });
  emit("view");
}

export function showBand(bottom, top) {
  show({ bottom, top });
  ownBand = { bottom: state.view.bottom, top: state.view.top };
  find("#look").elements.top.value = Number((ownBand.top / 1000).toPrecision(3));
}

export function viewOf(call) {
  const seconds = Math.max(
    (call.end - call.start) / CALL_SHARE,
    FEWEST_WINDOWS * state.setup.window,
  );
  const start = (call.start + call.end - seconds) / 2;
  const usualTop = Math.min(state.setup.topHz, HARMONICS_SHOWN * call.highestHz);
  const band = ownBand ?? { bottom: 0, top: Math.max(usualTop, HEADROOM * call.highestHz) };
  return bounded({ channel: call.channel, start, end: start + seconds, ...band });
}

/** Show the chosen call whole, and let the frequencies follow the calls again. */
export function fit() {
  ownBand = null;
  find("#look").elements.top.value = "";
  const call = chosenCall();
  show(call ? viewOf(call) : { bottom: 0, top: state.setup.topHz });
}

/** Widen the view by a factor, around a time that stays where it is. */
export function zoom(factor, around = (state.view.start + state.view.end) / 2) {
  const { start, end } = state.view;
  const allowed = Math.max(factor, (NARROWEST_WINDOWS * state.setup.window) / (end - start));
  show({ start: around + (start - around) * allowed, end: around + (end - around) * allowed });
}

export function zoomBand(factor, around) {
  const { bottom, top } = state.view;
  const still = bottom === 0 && factor > 1 ? 0 : around;
  showBand(still + (bottom - still) * factor, still + (top - still) * factor);
}

/** By a share of the view's width. */
export function pan(share) {
  const { start, end } = state.view;
  show({ start: start + share * (end - start), end: end + share * (end - start) });
}

export function startView() {
  const { channels, scale, topHz } = state.setup;
  state.view = bounded({
    channel: channels[0],
    start: 0,
    end: OPENING_SECONDS * scale,
    bottom: 0,
    top: topHz,
  });
  on("visit", (call) => show(viewOf(call)));

  const { channel, top } = find("#look").elements;
  channel.append(...channels.map((number) => new Option(number)));
  find("#channel").hidden = channels.length < 2;
  channel.onchange = () => show({ channel: Number(channel.value) });
  on("view", () => {
    channel.value = state.view.channel;
  });
  top.onchange = () => (top.valueAsNumber > 0 ? showBand(0, 1000 * top.valueAsNumber) : fit());
  new ResizeObserver(() => emit("view")).observe(find("#frame"));
}
