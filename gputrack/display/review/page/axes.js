// The axes of the spectrogram.

import { clock, SOFT_INK } from "./dom.js";
import { state } from "./state.js";

const TIME_TICK_PIXELS = 90; // at the least, from one to the next
const HZ_TICK_PIXELS = 36;
const TICK_LENGTH = 4;
const CLOCK_STEPS = [15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400];
const ROOM_FOR_UNIT = 22; // pixels

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((digit) => digit * power).find((step) => step >= least);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

const decimalsOf = (step) => Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));

/** Pairs of a time and its text, for an axis of so many pixels. */
export function timeTicks(start, end, pixels) {
  const least = ((end - start) * TIME_TICK_PIXELS) / pixels;
  const day = CLOCK_STEPS.at(-1);
  const onClock = CLOCK_STEPS.find((step) => step >= least) ?? day * Math.ceil(least / day);
  const step = least > 10 ? onClock : roundStep(least);
  return multiples(step, start, end).map((time) => [time, clock(time, decimalsOf(step))]);
}

export function drawAxes(context, { area, x, y }) {
  const { start, end, bottom, top } = state.view;
  const base = area.top + area.height;
  context.fillStyle = SOFT_INK;
  context.strokeStyle = SOFT_INK;
  context.lineWidth = 1;
  context.strokeRect(area.left - 0.5, area.top - 0.5, area.width + 1, area.height + 1);

  context.textAlign = "center";
  context.textBaseline = "top";
  for (const [time, text] of timeTicks(start, end, area.width)) {
    context.fillRect(Math.round(x(time)), base, 1, TICK_LENGTH);
    const fits = x(time) + context.measureText(text).width / 2 < area.left + area.width;
    if (fits) context.fillText(text, x(time), base + TICK_LENGTH + 2);
  }

  context.textAlign = "right";
  const textRight = area.left - TICK_LENGTH - 2;
  context.fillText("kHz", textRight, area.top);
  context.textBaseline = "middle";
  const step = roundStep(((top - bottom) * HZ_TICK_PIXELS) / area.height);
  for (const hz of multiples(step, bottom, top)) {
    context.fillRect(area.left - TICK_LENGTH, Math.round(y(hz)), TICK_LENGTH, 1);
    const text = (hz / 1000).toFixed(decimalsOf(step / 1000));
    if (y(hz) > ROOM_FOR_UNIT) context.fillText(text, textRight, y(hz));
  }
}
