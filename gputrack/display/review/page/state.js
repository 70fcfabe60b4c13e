// What the modules share, and the events by which they hear that it has changed.

export const state = {
  setup: null, // as listing.py gives it
  entry: 0, // the latest entry of the journal that the page shows
  calls: new Map(), // by number; event "calls", and "redrawn" if one is in view
  listed: [], // the numbers that pass the filters, in order; event "listed"
  boxes: {}, // on the plots of level and bearing, by those names; they are filters too
  place: -1, // in `listed`, from which "next" goes on
  chosen: null, // the number of a call; event "chosen"
  contour: null, // the number of a contour of it, or null for its main one
  view: null, // channel, start, end, bottom and top; event "view"
  picture: null, // the latest spectrogram and the view that it is of; event "scene"
  contours: [], // those in view, or null if there are too many; event "scene"
  pointer: null, // time and hz; this and the rest have the event "marks"
  tool: null, // a command that waits for a click
  gesture: null, // a box, or an end that is being dragged
  playing: null, // the time that is being heard
  showsHarmonics: false,
  showsContours: true,
};

const events = new EventTarget();

export function on(names, listener) {
  for (const name of names.split(" ")) {
    events.addEventListener(name, (event) => listener(event.detail));
  }
}

export function emit(name, detail) {
  events.dispatchEvent(new CustomEvent(name, { detail }));
}

export function mark(changes) {
  Object.assign(state, changes);
  emit("marks");
}

export function say(text) {
  emit("message", { text, isError: false });
}

export function complain(error) {
  emit("message", { text: error.message ?? error, isError: true });
}
