// The calls, and which of them is chosen.

import { emit, say, state } from "./state.js";

export const chosenCall = () => state.calls.get(state.chosen);
export const isUnreviewed = (call) => call.status === "unreviewed";

export function isInView(call) {
  const { channel, start, end } = state.view;
  return call.channel === channel && call.start <= end && call.end >= start;
}

export function colourOf(number) {
  const { trackedCalls, trackedColours, newColours } = state.setup;
  const colours = number <= trackedCalls ? trackedColours : newColours;
  return colours[(number - 1) % colours.length];
}

/** The contour that commands act on: the one that was picked, or else the longest low one. */
export function chosenContour() {
  const own = contoursOfChosen();
  const rank = (contour) => state.setup.components.indexOf(contour.component);
  const inOrder = own.toSorted(
    (one, other) => rank(one) - rank(other) || other.f0.length - one.f0.length,
  );
  return own.find((contour) => contour.number === state.contour) ?? inOrder[0];
}

export function contoursOfChosen() {
  return (state.contours ?? []).filter((contour) => contour.call === state.chosen);
}

/** Take in rows from the server. A new call is listed next, and none leaves the list unasked. */
export function takeChanges({ entry, rows, gone }, { isFirst = false } = {}) {
  state.entry = entry;
  let isAnyInView = gone.length > 0;
  for (const row of rows) {
    const [number, channel, start, end, highestHz, confidence, status, label, group, guess, dot] =
      row;
    const [level, clipped, bearing, bearingSd] = dot;
    if (!isFirst && !state.calls.has(number)) state.listed.splice(state.place + 1, 0, number);
    const call = {
      number,
      channel,
      start,
      end,
      highestHz,
      confidence,
      status,
      label,
      group,
      guess,
      level,
      clipped,
      bearing,
      bearingSd,
    };
    isAnyInView ||= [call, state.calls.get(number)].some((one) => one && isInView(one));
    state.calls.set(number, call);
  }
  for (const number of gone) remove(number);
  emit("calls");
  if (isAnyInView) emit("redrawn");
}

function remove(number) {
  if (!state.calls.delete(number)) return;
  const place = state.listed.indexOf(number);
  if (place >= 0) state.listed.splice(place, 1);
  if (place >= 0 && place <= state.place) state.place -= 1;
  if (state.chosen === number) choose(null);
}

/** Choose a call where it is, without moving the view or the place in the list. */
export function choose(number, contour = null) {
  state.chosen = number;
  state.contour = contour;
  emit("chosen");
}

/** Choose the call at this place in the list, and show it. */
export function goTo(place) {
  state.place = place;
  choose(state.listed[place] ?? null);
  if (chosenCall()) emit("visit", chosenCall());
}

export function chooseFirst() {
  state.place = -1;
  goTo(Math.min(nextUnreviewed() ?? 0, state.listed.length - 1));
}

export function step(by) {
  const place = state.place + by;
  if (place in state.listed) goTo(place);
  else say(by > 0 ? "That was the last call in the list." : "That is the first call in the list.");
}

/** The place of the next call that needs a look. */
export function nextUnreviewed() {
  const needsLook = (number, place) => place > state.place && isUnreviewed(state.calls.get(number));
  const place = state.listed.findIndex(needsLook);
  return place < 0 ? undefined : place;
}

/** After a verdict. One on a neighbour that was picked in the picture leads back to the list. */
export function moveOn() {
  const atPlace = state.calls.get(state.listed[state.place]);
  if (atPlace && atPlace.number !== state.chosen && isUnreviewed(atPlace)) {
    goTo(state.place);
    return;
  }
  const next = nextUnreviewed();
  if (next !== undefined) goTo(next);
}
