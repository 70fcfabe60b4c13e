// The panel of levels and bearings over time. A box on it lists the calls within.

import { timeTicks } from "./axes.js";
import { choose, chosenCall, goTo } from "./calls.js";
import { count, find, onceAFrame } from "./dom.js";
import { listInBoxes } from "./list.js";
import { Scatter } from "./scatter.js";
import { emit, on, say, state } from "./state.js";
import { recordingEnd } from "./view.js";

const HINT = "Drag a box to list its calls, and then label them all. Click a dot to see its call.";

export const showsLevels = () => !find("#levels").hidden;

export function toggleLevels() {
  find("#levels").hidden = showsLevels();
  say(showsLevels() ? HINT : "");
  if (!showsLevels() && Object.keys(state.boxes).length > 0) listInBoxes({});
  emit("marks");
  emit("levels");
}

function putBox(measure, box) {
  const { [measure]: earlier, ...others } = state.boxes;
  if (!box && !earlier) return;
  listInBoxes(box ? { ...others, [measure]: box } : others);
  const listed = count(state.listed.length, "call");
  say(
    box ? `Listed ${listed}; Shift-L labels them all. A click beside the dots drops the box.` : "",
  );
}

function visit(call) {
  const place = state.listed.indexOf(call.number);
  if (place >= 0) goTo(place);
  else {
    choose(call.number);
    emit("visit", call);
  }
}

export function startLevels() {
  const plots = Object.entries(state.setup.measures).map(([measure, title]) => {
    const canvas = find(`#${measure}-plot`);
    canvas.hidden = false;
    const hands = { onBox: (box) => putBox(measure, box), onPick: visit };
    return { measure, title, scatter: new Scatter(canvas, measure, hands) };
  });
  const draw = () => {
    if (!showsLevels()) return;
    const { from, to } = find("#filters").elements;
    const listed = new Set(state.listed);
    const isListed = (call) => listed.has(call.number);
    const scene = {
      calls: [...state.calls.values()].filter(
        (call) => call.status !== "rejected" || isListed(call),
      ),
      start: from.valueAsNumber || 0,
      end: to.valueAsNumber || recordingEnd(),
      timeTicks,
      isListed,
      chosen: chosenCall(),
    };
    for (const { measure, title, scatter } of plots) {
      scatter.show({ ...scene, title, box: state.boxes[measure] });
    }
  };
  on("calls listed chosen levels", onceAFrame(draw));
}
