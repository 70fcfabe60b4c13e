// Drawing the spectrogram, all that lies over it, and the marks of the pointer and the player.

import { drawAxes } from "./axes.js";
import { drawBars, drawContours } from "./contours.js";
import { find, freshContext, onceAFrame, SOFT_INK, write } from "./dom.js";
import { isLoading } from "./pictures.js";
import { on, state } from "./state.js";
import { scales } from "./view.js";

const MARK_COLOUR = "#1864ab";
const PLAYING_COLOUR = "#e03131";
const WIDEST_UNNAMED_GAP = 70; // pixels

function drawPicture(context, { x, y }) {
  if (state.picture?.view.channel !== state.view.channel) return;
  // Until the new picture comes, the old one is drawn where it belongs.
  const { start, end, bottom, top } = state.picture.view;
  context.drawImage(state.picture.image, x(start), y(top), x(end) - x(start), y(bottom) - y(top));
}

function nameGaps(context, { area, x }) {
  const { stretches } = state.setup;
  context.fillStyle = SOFT_INK;
  context.textAlign = "center";
  for (let n = 1; n < stretches.length; n++) {
    const left = Math.max(x(stretches[n - 1][1]), area.left);
    const right = Math.min(x(stretches[n][0]), area.left + area.width);
    if (right < left) continue;
    // Clips that only touch, and gaps finer than a pixel, show as a line.
    if (right - left < 1) context.fillRect(left, area.top, 1, area.height);
    const isWide = right - left > WIDEST_UNNAMED_GAP;
    if (isWide) write(context, "no audio", (left + right) / 2, area.top + area.height / 2);
  }
}

function drawMarks(context, { area, x, y }) {
  const { pointer, gesture, playing } = state;
  const upright = (time, width) =>
    context.fillRect(x(time) - width / 2, area.top, width, area.height);
  context.fillStyle = `${MARK_COLOUR}90`;
  if (pointer && (pointer.isByKeys || state.tool || gesture?.side)) {
    upright(pointer.time, 1);
    context.fillRect(area.left, y(pointer.hz), area.width, 1);
  }
  if (pointer && gesture?.corner) {
    const [left, top] = [x(gesture.corner.time), y(gesture.corner.hz)];
    context.strokeStyle = MARK_COLOUR;
    context.lineWidth = 1.5;
    context.strokeRect(left, top, x(pointer.time) - left, y(pointer.hz) - top);
  }
  context.fillStyle = PLAYING_COLOUR;
  if (playing !== null) upright(playing, 2);
}

function draw() {
  const canvas = find("#stage");
  const context = freshContext(canvas);
  const scale = scales();
  const { left, top, width, height } = scale.area;
  context.save();
  context.rect(left, top, width, height);
  context.clip();
  context.fillStyle = "#fff";
  context.fill();
  context.lineCap = "round";
  context.lineJoin = "round";
  drawPicture(context, scale);
  nameGaps(context, scale);
  if (state.showsContours) (state.contours ? drawContours : drawBars)(context, scale);
  drawMarks(context, scale);
  context.restore();
  drawAxes(context, scale);
  canvas.ariaBusy = isLoading();
}

export function startStage() {
  on("view scene calls chosen marks", onceAFrame(draw));
}
