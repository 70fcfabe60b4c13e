// Saving, undo and redo. The page shows a change only once the server has it on disk.

import { choose, isInView, takeChanges } from "./calls.js";
import { count } from "./dom.js";
import { getJson, postJson, Unreachable } from "./server.js";
import { complain, emit, say, state } from "./state.js";

const POLL_MS = 2000;
const STEPS_KEPT = 1000;

let queue = Promise.resolve(); // changes go one at a time, in the order in which they were made
let waiting = 0;
let stacks = null; // of the steps that can be undone and redone

export const canSave = () => !state.setup.readOnly;
export const hasCall = () => canSave() && state.chosen !== null;

const storageKey = () => `gputrack ${state.setup.run}`;

/** They outlast a reload, and each window has its own. */
export function steps() {
  stacks ??= JSON.parse(sessionStorage.getItem(storageKey())) ?? { undo: [], redo: [] };
  return stacks;
}

function keepSteps() {
  stacks.undo = stacks.undo.slice(-STEPS_KEPT);
  sessionStorage.setItem(storageKey(), JSON.stringify(stacks));
}

function inTurn(work, subject = "") {
  const chosenThen = state.chosen;
  waiting += 1;
  emit("saving", "busy");
  queue = queue.then(async () => {
    let outcome = "saved";
    try {
      await work();
    } catch (error) {
      outcome = error instanceof Unreachable ? "failed" : "refused";
      complain(`Not saved: ${error.message}`);
      // Whoever has gone on would miss that line, as the next message takes its place.
      const hasGoneOn = waiting > 1 || state.chosen !== chosenThen;
      if (hasGoneOn) emit("missed", `Not saved: ${subject}${error.message}`);
      await catchUp({ quietly: true });
    }
    waiting -= 1;
    emit("saving", waiting > 0 && outcome === "saved" ? "busy" : outcome);
  });
}

export function act(action, values) {
  const chosenThen = state.chosen;
  const call = values.calls?.length === 1 ? values.calls[0] : values.call;
  const save = async () => {
    const answer = await postJson("act", { action, seen: state.entry, ...values });
    const hasStayed = state.chosen === chosenThen;
    takeChanges(answer.changes);
    if (answer.call && hasStayed) choose(answer.call, answer.contour);
    say(answer.saved ? answer.words : "That was so already.");
    if (!answer.saved) return;
    steps().undo.push({ entry: answer.saved, words: answer.words, call: call ?? answer.call });
    steps().redo = [];
    keepSteps();
  };
  inTurn(save, call ? `${action} of call ${call}: ` : `${action}: `);
}

function takeBack(from, to, verb) {
  inTurn(async () => {
    const step = steps()[from].pop();
    if (!step) {
      say(`There is nothing to ${from}.`);
      return;
    }
    try {
      const answer = await postJson("undo", { entry: step.entry, seen: state.entry });
      takeChanges(answer.changes);
      steps()[to].push({ ...step, entry: answer.saved });
      revisit(step.call);
      say(`${verb}: ${step.words}`);
    } catch (error) {
      if (error instanceof Unreachable) steps()[from].push(step); // else it would block the rest
      throw error;
    } finally {
      keepSteps();
    }
  });
}

/** Show the call that has changed. The view stays if it holds that call already. */
function revisit(number) {
  const call = state.calls.get(number);
  if (!call) return;
  if (state.listed.includes(number) && number !== state.chosen) {
    state.place = state.listed.indexOf(number);
  }
  if (number !== state.chosen) choose(number);
  if (!isInView(call)) emit("visit", call);
}

export const undo = () => takeBack("undo", "redo", "Undone");
export const redo = () => takeBack("redo", "undo", "Redone");

async function catchUp({ quietly }) {
  try {
    const changes = await getJson("calls", { since: state.entry });
    if (changes.entry <= state.entry) return true;
    takeChanges(changes);
    const calls = count(changes.rows.length + changes.gone.length, "call");
    if (!quietly) say(`Another window has changed ${calls}.`);
    return true;
  } catch (error) {
    if (!quietly) complain(error);
    return false;
  }
}

export function watchOtherWindows() {
  let wasLost = false;
  setInterval(() => {
    if (waiting > 0 || document.hidden) return;
    queue = queue.then(async () => {
      const isLost = !(await catchUp({ quietly: false }));
      if (isLost !== wasLost) emit("saving", isLost ? "lost" : "found");
      wasLost = isLost;
    });
  }, POLL_MS);
  addEventListener("beforeunload", (event) => waiting > 0 && event.preventDefault());
}
