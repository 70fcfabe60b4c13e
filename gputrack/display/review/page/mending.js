// The commands that change contours.

import { choose, chosenContour, contoursOfChosen } from "./calls.js";
import { act, canSave, hasCall } from "./edits.js";
import { contourNear, fundamentalAt } from "./picking.js";
import { complain, mark, say, state } from "./state.js";

const canTrace = () => canSave() && state.setup.hasAudio;
const hasContour = () => canSave() && Boolean(chosenContour());
const target = () => ({ call: state.chosen, contour: chosenContour()?.number });
const otherCallAt = (point) => contourNear(point, ({ call }) => call !== state.chosen)?.call;

export function traceThrough(point) {
  const contour = chosenContour();
  const hz = contour && state.showsHarmonics ? fundamentalAt(point, contour) : point.hz;
  const { channel } = state.view;
  act("through", { channel, time: point.time, hz, ...(contour && target()) });
}

export function moveEnd(side, time, hz) {
  act(side, { ...target(), time, hz });
}

export function boxBetween(one, other) {
  mark({ tool: null, gesture: null });
  act("box", {
    channel: state.view.channel,
    start: Math.min(one.time, other.time),
    end: Math.max(one.time, other.time),
    low_hz: Math.min(one.hz, other.hz),
    high_hz: Math.max(one.hz, other.hz),
  });
}

function boxCorner(point) {
  if (state.gesture?.corner) {
    boxBetween(state.gesture.corner, point);
    return;
  }
  mark({ gesture: { corner: point }, tool: MENDING.find(({ name }) => name === "box") });
  say("Now the opposite corner: click, or press B again.");
}

function join(point) {
  const other = otherCallAt(point);
  if (other) act("join", { call: state.chosen, other });
  else complain("Point at the contour of another call to join it.");
}

function nextContour() {
  const own = contoursOfChosen();
  choose(state.chosen, own[(own.indexOf(chosenContour()) + 1) % own.length].number);
}

export const MENDING = [
  {
    name: "through",
    text: "Retrace",
    keys: ["t"],
    bar: "mend",
    help: "Retrace the call through a point, and through any earlier ones",
    where: "Click where the fundamental should pass. Esc ends.",
    repeats: true,
    isEnabled: canTrace,
    run: traceThrough,
  },
  {
    name: "box",
    text: "Box",
    keys: ["b"],
    bar: "mend",
    help: "Trace a missed call between two corners",
    where: "Drag a box around the fundamental of the missed call.",
    isEnabled: canTrace,
    run: boxCorner,
  },
  {
    name: "start",
    text: "Start",
    keys: ["i", "["],
    bar: "mend",
    help: "Trim or extend the contour, to start at a time",
    where: "Click where the contour should start.",
    isEnabled: hasContour,
    run: ({ time }) => moveEnd("start", time),
  },
  {
    name: "end",
    text: "End",
    keys: ["o", "]"],
    bar: "mend",
    help: "Or to end at a time",
    where: "Click where the contour should end.",
    isEnabled: hasContour,
    run: ({ time }) => moveEnd("end", time),
  },
  {
    name: "split",
    text: "Split",
    keys: ["s"],
    bar: "mend",
    help: "Split the call in two at a time",
    where: "Click where the call should be split.",
    isEnabled: hasCall,
    run: ({ time }) => act("split", { call: state.chosen, time }),
  },
  {
    name: "join",
    text: "Join",
    keys: ["j"],
    bar: "mend",
    help: "Join another call to this one",
    where: "Click the call that belongs to this one.",
    isEnabled: hasCall,
    run: join,
  },
  {
    name: "move",
    text: "Move",
    keys: ["m"],
    bar: "mend",
    help: "Move the contour to another call, or to a new one",
    where: "Click the call that the contour belongs to, or an empty place for a new call.",
    isEnabled: hasContour,
    run: (point) => act("move", { ...target(), to: otherCallAt(point) }),
  },
  {
    name: "halve",
    text: "Halve",
    keys: ["h"],
    bar: "mend",
    help: "Halve the contour's pitch",
    isEnabled: hasContour,
    run: () => act("scale", { ...target(), factor: 1 / 2 }),
  },
  {
    name: "third",
    text: "Third",
    keys: ["3"],
    bar: "mend",
    help: "Take a third of it",
    isEnabled: hasContour,
    run: () => act("scale", { ...target(), factor: 1 / 3 }),
  },
  {
    name: "double",
    text: "Double",
    keys: ["d"],
    bar: "mend",
    help: "Double it",
    isEnabled: hasContour,
    run: () => act("scale", { ...target(), factor: 2 }),
  },
  {
    name: "swap",
    text: "Low/high",
    keys: ["w"],
    bar: "mend",
    help: "Make the contour the other component",
    isEnabled: () => hasContour() && state.setup.components.length > 1,
    run: () => act("swap", target()),
  },
  {
    name: "remove",
    text: "Remove",
    keys: ["x"],
    bar: "mend",
    help: "Remove the contour from its call",
    isEnabled: hasContour,
    run: () => act("remove", target()),
  },
  {
    name: "reset",
    text: "Reset",
    keys: ["u"],
    bar: "mend",
    help: "Put the call back as it was tracked",
    isEnabled: hasCall,
    run: () => act("reset", { call: state.chosen }),
  },
  {
    name: "contour",
    keys: ["v"],
    help: "Choose the call's next contour",
    isEnabled: () => contoursOfChosen().length > 1,
    run: nextContour,
  },
];
