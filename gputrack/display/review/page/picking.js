// Which contour a point means.

import { clamp } from "./dom.js";
import { state } from "./state.js";
import { scales } from "./view.js";

const REACH = 14; // pixels

/** The nearest contour within reach, among those that `isAllowed`. */
export function contourNear({ time, hz }, isAllowed = () => true) {
  const { x, y } = scales();
  let nearest = null;
  let least = REACH;
  for (const contour of (state.contours ?? []).filter(isAllowed)) {
    contour.f0.forEach((f0, frame) => {
      const distance = Math.hypot(x(contour.start + frame * contour.hop) - x(time), y(f0) - y(hz));
      if (distance < least) {
        nearest = contour;
        least = distance;
      }
    });
  }
  return nearest;
}

/** The fundamental is often too faint to point at, so a point on a harmonic can stand for it. */
export function fundamentalAt({ time, hz }, contour) {
  const frame = Math.round((time - contour.start) / contour.hop);
  const f0 = contour.f0[clamp(frame, 0, contour.f0.length - 1)];
  return hz / Math.max(1, Math.round(hz / f0));
}
