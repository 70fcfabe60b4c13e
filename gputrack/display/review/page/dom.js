// Elements, canvases and wording. Users' text only ever goes in as text nodes and values.

const FONT = "11px system-ui, sans-serif";
export const SOFT_INK = "#5d6b7a";

const MINUTE = 60;
const HOUR = 3600;

export const find = (selector) => document.querySelector(selector);

export function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** The canvas's context, cleared, in CSS pixels on a screen of any density. */
export function freshContext(canvas) {
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  const height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = FONT;
  return context;
}

/** A function that runs `draw` before the next frame, once, however often it is called. */
export function onceAFrame(draw) {
  let isAsked = false;
  return () => {
    if (isAsked) return;
    isAsked = true;
    requestAnimationFrame(() => {
      isAsked = false;
      draw();
    });
  };
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** Such as 2:05.3, or 1:02:05 from an hour on. */
export function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const twoDigits = (text) => (Number(text) < 10 ? `0${text}` : text);
  const rest = twoDigits((rounded % MINUTE).toFixed(decimals));
  const minutes = Math.floor((rounded % HOUR) / MINUTE);
  if (rounded < HOUR) return `${minutes}:${rest}`;
  return `${Math.floor(rounded / HOUR)}:${twoDigits(minutes)}:${rest}`;
}

/** In the fill colour, with white around it so that it shows on a spectrogram. */
export function write(context, text, left, base) {
  context.strokeStyle = "#fff";
  context.lineWidth = 3;
  context.strokeText(text, left, base);
  context.fillText(text, left, base);
}
