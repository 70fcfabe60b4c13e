// Fetching the spectrogram and the contours in view. Those of the next call are fetched ahead.

import { nextUnreviewed } from "./calls.js";
import { find } from "./dom.js";
import { address, getJson, request } from "./server.js";
import { complain, emit, on, state } from "./state.js";
import { plotArea, viewOf } from "./view.js";

const AHEAD_AFTER_MS = 80; // so that what is in view is drawn first
const PICTURES_KEPT = 12;
const WINDOW_RATIOS = [1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8]; // to the preset's
const MOST_PIXELS = 2400; // along a side; a larger picture is stretched
const LONGEST_WITH_CONTOURS = 30000; // windows in view; a wider one has a bar for each call

const pictures = new Map(); // promises, by address
let loading = 0;
let aheadTimer = null;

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

async function loadPicture() {
  const { view } = state;
  state.picture = { image: await pictureOf(view), view };
}

async function loadContours() {
  state.contours = await contoursIn(state.view);
}

async function loadAhead() {
  const places = new Set([nextUnreviewed(), state.place + 1]);
  const calls = [...places].map((place) => state.calls.get(state.listed[place])).filter(Boolean);
  for (const view of calls.map(viewOf)) {
    if (isLoading()) return;
    await Promise.all([state.setup.hasAudio && pictureOf(view), contoursIn(view)]);
  }
}

/** Whether something in view is still to come. */
export const isLoading = () => loading > 0;

/** A function that starts `load`, or if that is under way, runs it once more afterwards. */
function oneAtATime(load) {
  let isBusy = false;
  let isStale = false;
  return async () => {
    isStale = true;
    if (isBusy) return;
    isBusy = true;
    loading += 1;
    clearTimeout(aheadTimer);
    find("#stage").ariaBusy = true;
    while (isStale) {
      isStale = false;
      await load().catch(complain);
      emit("scene"); // drawn in the next frame, by when this has finished
    }
    isBusy = false;
    loading -= 1;
    if (!isLoading()) aheadTimer = setTimeout(() => loadAhead().catch(() => {}), AHEAD_AFTER_MS);
  };
}

export function startPictures() {
  const look = find("#look");
  for (const ratio of WINDOW_RATIOS) {
    const seconds = ratio * state.setup.window;
    const text = `${Number((1000 * seconds).toPrecision(3))} ms`;
    look.elements.window.append(new Option(text, seconds, ratio === 1, ratio === 1));
  }
  const refreshPicture = state.setup.hasAudio ? oneAtATime(loadPicture) : () => {};
  look.oninput = refreshPicture;
  look.onsubmit = (event) => event.preventDefault();
  on("view", refreshPicture);
  on("view redrawn", oneAtATime(loadContours));
}
