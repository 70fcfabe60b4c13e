// The review page. The modules talk through the events of state.js.
//
//   server.js     requests
//   calls.js      the calls, and which is chosen
//   edits.js      saving, undo and redo
//   commands.js   what each key and button does: verdicts.js, mending.js and viewing.js
//   toolbar.js    the buttons, the keys and the help
//   pointer.js    the mouse on the spectrogram, with picking.js
//   view.js       what part of the recording is shown
//   pictures.js   fetches the spectrogram and the contours in view
//   stage.js      draws those, with contours.js and axes.js
//   player.js     sound
//   list.js       the list and its filters
//   overview.js   the strip of the whole recording
//   levels.js     the plots of level and bearing, with scatter.js
//   header.js     progress, notes and messages
//   dom.js        elements, canvases and wording

import { chooseFirst, takeChanges } from "./calls.js";
import { watchOtherWindows } from "./edits.js";
import { startHeader } from "./header.js";
import { startLevels } from "./levels.js";
import { startList } from "./list.js";
import { startOverview } from "./overview.js";
import { startPictures } from "./pictures.js";
import { startPointer } from "./pointer.js";
import { getJson } from "./server.js";
import { startStage } from "./stage.js";
import { complain, state } from "./state.js";
import { startToolbar } from "./toolbar.js";
import { startView } from "./view.js";

startHeader();
try {
  const [setup, calls] = await Promise.all([getJson("setup"), getJson("calls")]);
  state.setup = setup;
  startView();
  startStage();
  startPictures();
  startPointer();
  startOverview();
  startToolbar();
  takeChanges(calls, { isFirst: true });
  startList();
  startLevels();
  chooseFirst();
  watchOtherWindows();
} catch (error) {
  complain(error);
}
