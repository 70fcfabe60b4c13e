// Fetching the spectrogram and the contours in view. Those of the next call are fetched ahead.

import { nextUnreviewed } from "./calls.js";
import { find } from "./dom.js";
import { address, getJson, request } from "./server.js";
import { complain, emit, on, state } from "./state.js";
import { plotArea, viewOf } from "./view.js";

const PICTURES_KEPT = 12;
const WINDOW_RATIOS = [1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8]; // to the preset's
const MOST_PIXELS = 2400; // along a side; a larger picture is stretched
const LONGEST_WITH_CONTOURS = 30000; // windows in view; a wider one has a bar for each call

const pictures = new Map(); // promises, by address
let lastAhead = null; // the call that was last fetched ahead

function pictureOf(view) {
  const { window, contrast, range, flattened } = find("#look").elements;
  const { width, height } = plotArea();
  const url = address("spectrogram", {
    ...view,
    width: Math.min(width, MOST_PIXELS),
    height: Math.min(height, MOST_PIXELS),
    window: window.value,
    contrast: contrast.value,
    range: range.validity.valid ? range.value : "",
    flattened: Number(flattened.checked),
  });
  if (!pictures.has(url)) {
    const picture = request(url).then(async (answer) => createImageBitmap(await answer.blob()));
    picture.catch(() => pictures.delete(url));
    pictures.set(url, picture);
    if (pictures.size > PICTURES_KEPT) pictures.delete(pictures.keys().next().value);
  }
  return pictures.get(url);
}

async function contoursIn({ channel, start, end }) {
  if (end - start > LONGEST_WITH_CONTOURS * state.setup.window) return null;
  return (await getJson("contours", { channel, start, end })).contours;
}

/** A function that starts `load`, or if that is under way, runs it once more afterwards. */
function oneAtATime(load) {
  let isBusy = false;
  let isStale = false;
  return async () => {
    isStale = true;
    if (isBusy) return;
    isBusy = true;
    while (isStale) {
      isStale = false;
      await load().catch(complain);
    }
    isBusy = false;
  };
}

async function loadPicture() {
  const { view } = state;
  if (!state.setup.hasAudio) return;
  state.picture = { image: await pictureOf(view), view };
  emit("scene");
  if (view === state.view) fetchAhead();
}

async function loadContours() {
  const { view, entry } = state;
  state.contours = await contoursIn(view);
  state.contoursOf = { view, entry };
  emit("scene");
}

const fetchAhead = oneAtATime(async () => {
  for (const place of new Set([nextUnreviewed(), state.place + 1])) {
    const call = state.calls.get(state.listed[place]);
    if (!call || call.number === lastAhead) continue;
    lastAhead = call.number;
    await Promise.all([pictureOf(viewOf(call)), contoursIn(viewOf(call))]);
  }
});

/** Whether all that is drawn is of the present view and calls. */
export function isUpToDate() {
  const hasPicture = !state.setup.hasAudio || state.picture?.view === state.view;
  const { view, entry } = state.contoursOf ?? {};
  return hasPicture && view === state.view && entry === state.entry;
}

export function startPictures() {
  const look = find("#look");
  for (const ratio of WINDOW_RATIOS) {
    const seconds = ratio * state.setup.window;
    const text = `${Number((1000 * seconds).toPrecision(3))} ms`;
    look.elements.window.append(new Option(text, seconds, ratio === 1, ratio === 1));
  }
  const refreshPicture = oneAtATime(loadPicture);
  look.oninput = refreshPicture;
  look.onsubmit = (event) => event.preventDefault();
  on("view", refreshPicture);
  on("view calls", oneAtATime(loadContours));
}
