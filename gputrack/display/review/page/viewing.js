// The commands that change only what is seen and heard.

import { showsLevels, toggleLevels } from "./levels.js";
import { isPlaying, playOrStop } from "./player.js";
import { mark, state } from "./state.js";
import { fit, pan, zoom } from "./view.js";

const ZOOM_STEP = 2;
const PAN_SHARE = 0.4;

export const VIEWING = [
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
    name: "levels",
    text: "Levels",
    keys: ["e"],
    bar: "page",
    help: "Show every call's level and bearing over time",
    isEnabled: () => "level" in state.setup.measures,
    whyNot: "This result is from before levels were measured; track it again with --overwrite.",
    isOn: showsLevels,
    run: toggleLevels,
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
];
