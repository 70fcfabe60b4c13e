// What each key and button does. The toolbar and the help are made from this table.

import { chosenContour } from "./calls.js";
import { find } from "./dom.js";
import { canSave, redo, steps, undo } from "./edits.js";
import { MENDING } from "./mending.js";
import { complain, emit, mark, say, state } from "./state.js";
import { VERDICTS } from "./verdicts.js";
import { VIEWING } from "./viewing.js";

function cancel() {
  mark({ tool: null, gesture: null });
  emit("cancel");
  say("");
}

/**
 * `bar` is where its button stands, if it has one. `keys` are values of `KeyboardEvent.key`, and
 * the first is shown. A command with `where` needs a point, and that text asks for one.
 * `whyNot` is said when its key is pressed while it is not enabled.
 */
export const COMMANDS = [
  ...VERDICTS,
  ...MENDING,
  ...VIEWING,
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
    if (command.whyNot) say(command.whyNot);
    else if (state.setup.readOnly) complain(state.setup.readOnly);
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
