// The words on the page: progress, notes, the chosen call, messages, and whether all is saved.

import { chosenCall, colourOf } from "./calls.js";
import { count, find, make } from "./dom.js";
import { act } from "./edits.js";
import { receptionInWords } from "./scatter.js";
import { emit, on, state } from "./state.js";

const SAVING = {
  busy: ["Saving…", "busy"],
  saved: ["Saved", ""],
  refused: ["Last change not made", "busy"],
  failed: ["Not saved", "failed"],
  lost: ["No connection", "failed"],
  found: ["", ""],
};
const HINT =
  "Double-click where a contour should pass. Drag its ends. Shift-drag a box around a missed call.";

function showSetup() {
  const { title, notes, readOnly } = state.setup;
  document.title = `${title}: gputrack review`;
  find("#title").textContent = title;
  const all = readOnly ? [readOnly, ...notes] : notes;
  find("#notes").hidden = all.length === 0;
  find("#notes summary").textContent = all.length > 1 ? count(all.length, "note") : all[0];
  find("#notes ul").append(...(all.length > 1 ? all : []).map((note) => make("li", {}, note)));
  if (readOnly) find("#saved").textContent = "Read-only";
  else showMessage({ text: HINT });
}

function showProgress() {
  const counts = { accepted: 0, corrected: 0, added: 0, rejected: 0, unreviewed: 0 };
  for (const call of state.calls.values()) counts[call.status] += 1;
  const { unreviewed, ...reviewed } = counts;
  const done = state.calls.size - unreviewed;
  const each = Object.entries(reviewed).filter(([, number]) => number > 0);
  const words = each.map(([status, number]) => `${number.toLocaleString("en")} ${status}`);
  find("#progress").value = done / Math.max(1, state.calls.size);
  const total = `${done.toLocaleString("en")} of ${count(state.calls.size, "call")} reviewed`;
  find("#tally").textContent = [total, ...words].join(" · ");
}

function showChosen() {
  const call = chosenCall();
  const label = find("#label");
  label.disabled = !call || Boolean(state.setup.readOnly);
  if (document.activeElement !== label) label.value = call?.label ?? "";
  if (!call) {
    find("#chosen").replaceChildren("No call is chosen");
    return;
  }
  const name = make("b", {}, `Call ${call.number}`);
  name.style.color = colourOf(call.number);
  const facts = [
    `${(call.end - call.start).toFixed(2)} s`,
    ...receptionInWords(call),
    call.group && `group ${call.group}`,
    call.guess && `nearest to ${call.guess}`,
  ];
  const inWords = facts.filter(Boolean).join(" · ");
  find("#chosen").title = inWords;
  find("#chosen").replaceChildren(
    name,
    make("span", { className: call.status }, call.status),
    make("span", {}, inWords),
  );
}

function showReadout() {
  const time = state.playing ?? state.pointer?.time ?? state.view.start;
  const [start, offset, name] = state.setup.files.findLast(([from]) => from <= time);
  const isHeard = state.setup.stretches.some(([from, to]) => from <= time && time <= to);
  const parts = [
    `${time.toFixed(3)} s`,
    state.pointer && `${state.pointer.hz.toFixed(0)} Hz`,
    isHeard && name && `${name} at ${(time - start + offset).toFixed(1)} s`,
  ];
  find("#readout").textContent = parts.filter(Boolean).join(" · ");
}

function showMessage({ text, isError }) {
  Object.assign(find("#message"), {
    textContent: text,
    title: text,
    className: isError ? "error" : "",
  });
}

/** A label is saved when the box is left, so that a click elsewhere does not lose it. */
function startLabel() {
  const label = find("#label");
  let labelled = null; // the call that was chosen when the typing began
  let sent = null; // the latest label from this window
  on("label", () => {
    label.focus();
    label.select();
  });
  label.onfocus = () => {
    labelled = chosenCall();
  };
  label.onkeydown = (event) => {
    if (event.key === "Escape") label.value = labelled.label;
    if (event.key === "Enter") label.blur();
  };
  label.onblur = () => {
    if (!document.hasFocus()) return; // only the window was left
    const now = state.calls.get(labelled.number)?.label;
    if (now !== labelled.label && now !== sent) {
      emit("missed", `Not saved: call ${labelled.number} was changed in another window meanwhile`);
    } else if (label.value !== now) {
      sent = label.value;
      act("label", { calls: [labelled.number], label: sent });
    }
    showChosen();
  };
}

export function startHeader() {
  let isSetUp = false;
  on("message", showMessage);
  on("missed", (text) => {
    find("#missed ul").append(make("li", {}, text));
    find("#missed").hidden = false;
  });
  find("#missed button").onclick = () => {
    find("#missed ul").replaceChildren();
    find("#missed").hidden = true;
  };
  on("saving", (outcome) => {
    const [textContent, className] = SAVING[outcome];
    Object.assign(find("#saved"), { textContent, className });
  });
  on("calls", () => {
    if (!isSetUp) showSetup();
    isSetUp = true;
    showProgress();
  });
  on("calls chosen", showChosen);
  on("marks", showReadout);
  startLabel();
}
