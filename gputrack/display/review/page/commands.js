// What each key and button does. The toolbar and the help are made from this table.

import { choose, chosenContour, contoursOfChosen, isUnreviewed, moveOn, step } from "./calls.js";
import { count, find } from "./dom.js";
import { act, redo, steps, undo } from "./edits.js";
import { contourNear, fundamentalAt } from "./picking.js";
import { isPlaying, playOrStop } from "./player.js";
import { complain, emit, mark, say, state } from "./state.js";
import { fit, pan, zoom } from "./view.js";

const ZOOM_STEP = 2;
const PAN_SHARE = 0.4;

const canSave = () => !state.setup.readOnly;
const canTrace = () => canSave() && state.setup.hasAudio;
const hasCall = () => canSave() && state.chosen !== null;
const hasContour = () => canSave() && Boolean(chosenContour());
const hasListed = () => canSave() && state.listed.length > 0;
const target = () => ({ call: state.chosen, contour: chosenContour()?.number });
const otherCallAt = (point) => contourNear(point, ({ call }) => call !== state.chosen)?.call;

function verdict(action) {
  act(action, { calls: [state.chosen] });
  moveOn();
}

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
  mark({ gesture: { corner: point }, tool: COMMANDS.find(({ name }) => name === "box") });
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

/** Resolves to the text that was typed, or to null if the user cancels. */
function ask(question, wantsLabel = false) {
  const dialog = find("#question");
  const input = dialog.querySelector("input");
  dialog.querySelector("p").textContent = question;
  input.hidden = !wantsLabel;
  input.required = wantsLabel;
  input.value = "";
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue ? input.value : null);
  });
}

async function verdictOnListed(action, verb) {
  const calls = state.listed.filter((number) => isUnreviewed(state.calls.get(number)));
  if (calls.length === 0) say("No call in the list is unreviewed.");
  else if (
    (await ask(`${verb} the ${count(calls.length, "unreviewed call")} in the list?`)) !== null
  ) {
    act(action, { calls });
  }
}

async function labelListed() {
  const calls = [...state.listed];
  const label = await ask(`Give the ${count(calls.length, "call")} in the list this label?`, true);
  if (label !== null) act("label", { calls, label });
}

function cancel() {
  mark({ tool: null, gesture: null });
  emit("cancel");
  say("");
}

/**
 * `bar` is where its button stands, if it has one. `keys` are values of `KeyboardEvent.key`, and
 * the first is shown. A command with `where` needs a point, and that text asks for one.
 */
export const COMMANDS = [
  {
    name: "accept",
    text: "Accept",
    keys: ["a"],
    bar: "verdict",
    help: "Accept the call, and go to the next unreviewed one",
    isEnabled: hasCall,
    run: () => verdict("accept"),
  },
  {
    name: "reject",
    text: "Reject",
    keys: ["r"],
    bar: "verdict",
    help: "Reject it, and go on likewise",
    isEnabled: hasCall,
    run: () => verdict("reject"),
  },
  {
    name: "label",
    text: "Label",
    keys: ["l"],
    bar: "verdict",
    help: "Type its label",
    isEnabled: hasCall,
    run: () => emit("label"),
  },
  {
    name: "previous",
    text: "Previous",
    keys: ["p", "ArrowUp"],
    bar: "verdict",
    help: "The call before in the list",
    run: () => step(-1),
  },
  {
    name: "next",
    text: "Next",
    keys: ["n", "ArrowDown"],
    bar: "verdict",
    help: "The next call in the list",
    run: () => step(1),
  },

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

  {
    name: "play",
    text: "Play",
    keys: [" "],
    bar: "sound",
    help: "Play what is in view, or stop",
    isEnabled: () => state.setup.hasAudio,
    isOn: isPlaying,
    run: playOrStop,
  },
  {
    name: "fit",
    text: "Fit",
    keys: ["f"],
    bar: "view",
    help: "Fit the view to the call",
    run: fit,
  },
  {
    name: "harmonics",
    text: "Harmonics",
    keys: ["g"],
    bar: "view",
    help: "Show harmonics; a point on one then retraces the fundamental",
    isOn: () => state.showsHarmonics,
    run: () => mark({ showsHarmonics: !state.showsHarmonics }),
  },
  {
    name: "contours",
    text: "Contours",
    keys: ["c"],
    bar: "view",
    help: "Hide or show all contours",
    isOn: () => state.showsContours,
    run: () => mark({ showsContours: !state.showsContours }),
  },
  {
    name: "zoom-in",
    text: "+",
    keys: ["+", "="],
    bar: "view",
    help: "Zoom in",
    run: () => zoom(1 / ZOOM_STEP),
  },
  {
    name: "zoom-out",
    text: "−",
    keys: ["-"],
    bar: "view",
    help: "Zoom out",
    run: () => zoom(ZOOM_STEP),
  },
  { name: "earlier", keys: ["ArrowLeft"], help: "Pan to earlier", run: () => pan(-PAN_SHARE) },
  { name: "later", keys: ["ArrowRight"], help: "Pan to later", run: () => pan(PAN_SHARE) },

  {
    name: "accept-listed",
    text: "Accept all",
    keys: ["A"],
    bar: "list",
    help: "Accept every unreviewed call in the list",
    isEnabled: hasListed,
    run: () => verdictOnListed("accept", "Accept"),
  },
  {
    name: "reject-listed",
    text: "Reject all",
    keys: ["R"],
    bar: "list",
    help: "Reject every unreviewed call in the list",
    isEnabled: hasListed,
    run: () => verdictOnListed("reject", "Reject"),
  },
  {
    name: "label-listed",
    text: "Label all",
    keys: ["L"],
    bar: "list",
    help: "Label every call in the list",
    isEnabled: hasListed,
    run: labelListed,
  },

  {
    name: "undo",
    text: "Undo",
    keys: ["z"],
    bar: "page",
    help: "Undo; Ctrl-Z does too",
    isEnabled: canSave,
    seemsIdle: () => steps().undo.length === 0,
    run: undo,
  },
  {
    name: "redo",
    text: "Redo",
    keys: ["y", "Z"],
    bar: "page",
    help: "Redo",
    isEnabled: canSave,
    seemsIdle: () => steps().redo.length === 0,
    run: redo,
  },
  { name: "cancel", keys: ["Escape"], help: "Put down a tool", run: cancel },
  {
    name: "help",
    text: "Help",
    keys: ["?"],
    bar: "page",
    help: "This page",
    run: () => find("#help").showModal(),
  },
];

/** Do it now, or if it needs a point and has none, wait for a click. */
export function run(command, point) {
  if (command.isEnabled && !command.isEnabled()) {
    if (state.setup.readOnly) complain(state.setup.readOnly);
    else if (state.chosen && !chosenContour()) say("The call is out of view; F shows it.");
    return;
  }
  if (command.where && !point) {
    const wasWaiting = state.tool === command;
    mark({ tool: wasWaiting ? null : command, gesture: null });
    say(wasWaiting ? "" : command.where);
    return;
  }
  if (command.where && !(command.repeats && state.tool === command)) mark({ tool: null });
  command.run(point);
}
