// The level or the bearing of every call over time, on which a box can be dragged.
// The report has this file inline too, so it imports nothing.

const MARGINS = { left: 46, right: 10, top: 16, bottom: 16 }; // pixels
const INKS = { axis: "#5d6b7a", grid: "#e6ebf0", plain: "#33668f", dim: "#c4ced8", box: "#1864ab" };
const LABEL_INKS = ["#e8590c", "#2f9e44", "#9c36b5", "#d6336c", "#f59f00", "#0c8599", "#8d5524"];
const VALUE_STEPS = [1, 2, 5, 10, 15, 30, 45, 90];
const VALUE_TICK_PIXELS = 20; // at the least, from one to the next
const HEADROOM = 3; // dB or degrees, beyond the furthest calls
const MANY_DOTS = 2000; // above this, they are small and have no error bars
const DOT_RADII = { few: 2.5, many: 1.1, chosen: 6 }; // pixels
const STEADY_PIXELS = 4; // a press that moves less is a click
const PICK_PIXELS = 10;
const LEGEND_LETTERS = 18;

/** Whether a call lies in every box. `boxes` has one under "level" or "bearing", or none. */
export function isInBoxes(call, boxes) {
  return Object.entries(boxes).every(([measure, { start, end, low, high }]) => {
    const value = call[measure] ?? Number.NaN;
    return start <= call.start && call.start <= end && low <= value && value <= high;
  });
}

/** Such as "151 dB, clipped", "−32° ± 1". */
export function receptionInWords({ level, clipped, bearing, bearingSd }) {
  const whole = (value) => String(Math.round(value)).replace("-", "−");
  const words = [
    level !== null && `${whole(level)} dB${clipped ? ", clipped" : ""}`,
    bearing !== null && `${whole(bearing)}° ± ${Math.ceil(bearingSd)}`,
  ];
  return words.filter(Boolean);
}

/** One that `compare` guessed has a question mark, and so a colour of its own. */
const labelOf = ({ label, guessed }) => (label && guessed ? `${label}?` : label);

/** The commonest labels get colours, in the order of their names. */
function inksOfLabels(calls) {
  const counts = new Map();
  const labels = calls.map(labelOf).filter(Boolean);
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  const commonest = [...counts.keys()].sort((one, other) => counts.get(other) - counts.get(one));
  const named = commonest.slice(0, LABEL_INKS.length).sort();
  return new Map(named.map((label, place) => [label, LABEL_INKS[place]]));
}

/**
 * `measure` is "level" or "bearing". `onBox` gets a box, or null for a click on an empty place, and
 * `onPick` the call that was clicked.
 */
export class Scatter {
  #canvas;
  #measure;
  #scene = null;
  #dragged = null; // two corners, in pixels

  constructor(canvas, measure, { onBox, onPick }) {
    this.#canvas = canvas;
    this.#measure = measure;
    const pointOf = (event) => ({ x: event.offsetX, y: event.offsetY });
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#dragged = [pointOf(event), pointOf(event)];
    };
    canvas.onpointermove = (event) => {
      if (!this.#dragged) return;
      this.#dragged[1] = pointOf(event);
      this.#draw();
    };
    canvas.onpointerup = () => {
      if (!this.#dragged) return;
      const [from, to] = this.#dragged;
      this.#dragged = null;
      const isClick = Math.hypot(to.x - from.x, to.y - from.y) < STEADY_PIXELS;
      const picked = isClick && this.#callAt(to);
      if (picked) onPick(picked);
      else onBox(isClick ? null : this.#boxBetween(from, to));
    };
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  /**
   * A scene has `calls`, `title`, `start` and `end` in seconds, `timeTicks(start, end, pixels)`,
   * `isListed(call)`, and perhaps a `box` and a `chosen` call.
   */
  show(scene) {
    const isShown = (call) =>
      call[this.#measure] !== null && scene.start <= call.start && call.start <= scene.end;
    const calls = scene.calls.filter(isShown);
    const values = calls.length > 0 ? calls.map((call) => call[this.#measure]) : [0];
    const low = values.reduce((one, other) => Math.min(one, other)) - HEADROOM;
    const high = values.reduce((one, other) => Math.max(one, other)) + HEADROOM;
    this.#scene = { ...scene, calls, low, high, inks: inksOfLabels(scene.calls) };
    this.#draw();
  }

  #scales() {
    const { start, end, low, high } = this.#scene;
    const width = this.#canvas.clientWidth - MARGINS.left - MARGINS.right;
    const height = this.#canvas.clientHeight - MARGINS.top - MARGINS.bottom;
    return {
      width,
      height,
      x: (time) => MARGINS.left + ((time - start) / (end - start)) * width,
      y: (value) => MARGINS.top + ((high - value) / (high - low)) * height,
      time: (x) => start + ((x - MARGINS.left) / width) * (end - start),
      value: (y) => high - ((y - MARGINS.top) / height) * (high - low),
    };
  }

  #boxBetween(from, to) {
    const { time, value } = this.#scales();
    const { start, end, low, high } = this.#scene;
    return {
      start: Math.max(start, time(Math.min(from.x, to.x))),
      end: Math.min(end, time(Math.max(from.x, to.x))),
      low: Math.max(low, value(Math.max(from.y, to.y))),
      high: Math.min(high, value(Math.min(from.y, to.y))),
    };
  }

  #callAt(point) {
    const { x, y } = this.#scales();
    const away = (call) => Math.hypot(x(call.start) - point.x, y(call[this.#measure]) - point.y);
    const near = this.#scene.calls.filter((call) => away(call) < PICK_PIXELS);
    return near.sort((one, other) => away(one) - away(other))[0];
  }

  #draw() {
    const canvas = this.#canvas;
    if (!this.#scene || canvas.clientWidth === 0) return;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = "11px system-ui, sans-serif";
    const scales = this.#scales();
    this.#drawAxes(context, scales);
    this.#drawLegend(context);

    const { calls, isListed, inks, box, chosen } = this.#scene;
    const unlisted = calls.filter((call) => !isListed(call));
    this.#drawDots(context, scales, unlisted, () => INKS.dim);
    const inkOf = (call) => inks.get(labelOf(call)) ?? INKS.plain;
    this.#drawDots(context, scales, calls.filter(isListed), inkOf);

    const { x, y } = scales;
    context.strokeStyle = INKS.box;
    context.lineWidth = 1.5;
    const drawn = this.#dragged ? this.#boxBetween(...this.#dragged) : box;
    if (drawn) {
      const { start, end, low, high } = drawn;
      context.strokeRect(x(start), y(high), x(end) - x(start), y(low) - y(high));
    }
    if (calls.includes(chosen)) {
      context.beginPath();
      context.arc(x(chosen.start), y(chosen[this.#measure]), DOT_RADII.chosen, 0, 2 * Math.PI);
      context.stroke();
    }
  }

  #drawAxes(context, { x, y, width, height }) {
    const { start, end, low, high, timeTicks } = this.#scene;
    const least = ((high - low) * VALUE_TICK_PIXELS) / height;
    const step = VALUE_STEPS.find((one) => one >= least) ?? Math.ceil(least);
    context.textAlign = "right";
    context.textBaseline = "middle";
    for (let value = Math.ceil(low / step) * step; value <= high; value += step) {
      context.fillStyle = INKS.grid;
      context.fillRect(MARGINS.left, Math.round(y(value)), width, 1);
      context.fillStyle = INKS.axis;
      context.fillText(String(value).replace("-", "−"), MARGINS.left - 6, y(value));
    }
    const base = MARGINS.top + height;
    context.fillStyle = INKS.axis;
    context.fillRect(MARGINS.left, base, width, 0.5);
    context.textAlign = "left";
    for (const [time, text] of timeTicks(start, end, width)) {
      context.fillRect(Math.round(x(time)), base, 1, MARGINS.bottom / 2);
      const fits = x(time) + context.measureText(text).width < MARGINS.left + width;
      if (fits) context.fillText(text, x(time) + 3, base + MARGINS.bottom / 2);
    }
  }

  #drawLegend(context) {
    const { title, inks, calls } = this.#scene;
    const cut = (text) =>
      text.length > LEGEND_LETTERS ? `${text.slice(0, LEGEND_LETTERS)}…` : text;
    const entries = [
      [title, INKS.axis],
      ...(calls.some((call) => call.clipped) ? [["▲ clipped", INKS.axis]] : []),
      ...[...inks].map(([label, ink]) => [`● ${cut(label)}`, ink]),
    ];
    let left = MARGINS.left;
    for (const [text, ink] of entries) {
      context.fillStyle = ink;
      context.fillText(text, left, MARGINS.top / 2);
      left += context.measureText(`${text}    `).width;
    }
  }

  #drawDots(context, { x, y }, calls, inkOf) {
    const areFew = this.#scene.calls.length <= MANY_DOTS;
    const radius = areFew ? DOT_RADII.few : DOT_RADII.many;
    for (const call of calls) {
      const across = x(call.start);
      const down = y(call[this.#measure]);
      context.fillStyle = inkOf(call);
      if (areFew && this.#measure === "bearing") {
        const top = y(Math.min(call.bearing + call.bearingSd, this.#scene.high));
        const bottom = y(Math.max(call.bearing - call.bearingSd, this.#scene.low));
        context.fillRect(across - 0.25, top, 0.5, bottom - top);
      }
      context.beginPath();
      if (call.clipped) {
        context.moveTo(across, down - 2 * radius);
        context.lineTo(across + 1.7 * radius, down + radius);
        context.lineTo(across - 1.7 * radius, down + radius);
      } else context.arc(across, down, radius, 0, 2 * Math.PI);
      context.fill();
    }
  }
}
