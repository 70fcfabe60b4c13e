// The commands that judge calls, one at a time or all that are listed.

import { isUnreviewed, moveOn, step } from "./calls.js";
import { count, find } from "./dom.js";
import { act, canSave, hasCall } from "./edits.js";
import { emit, say, state } from "./state.js";

const hasListed = () => canSave() && state.listed.length > 0;

function verdict(action) {
  act(action, { calls: [state.chosen] });
  moveOn();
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

export const VERDICTS = [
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
];
