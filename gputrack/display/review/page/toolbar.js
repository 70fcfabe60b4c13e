// The buttons, the keys and the help, all from the table of commands.

import { COMMANDS, run } from "./commands.js";
import { clamp, find, make } from "./dom.js";
import { mark, on, state } from "./state.js";
import { scales } from "./view.js";

const KEY_NAMES = {
  " ": "Space",
  ArrowUp: "↑",
  ArrowDown: "↓",
  ArrowLeft: "←",
  ArrowRight: "→",
  Escape: "Esc",
};
const POINTER_MOVES = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
const POINTER_STEP = 3; // pixels
const HELD_POINTER_STEP = 9;
const REPEATABLE = new Set(["next", "previous", "earlier", "later", "zoom-in", "zoom-out"]);

const isCapital = (key) => /^[A-Z]$/.test(key);

function keyInWords(key) {
  return KEY_NAMES[key] ?? (isCapital(key) ? `Shift-${key}` : key.toUpperCase());
}

function addButton(command) {
  const key = keyInWords(command.keys[0]);
  const button = make(
    "button",
    { type: "button", title: `${command.help} (${key})` },
    command.text,
  );
  const hasRoom = command.bar !== "list" && command.text.length > 1;
  if (hasRoom) button.append(make("kbd", {}, key));
  button.dataset.command = command.name;
  button.onclick = (event) => {
    if (event.detail > 0) button.blur(); // or the space bar would press it again
    run(command);
  };
  find(`[data-commands=${command.bar}]`).append(button);
  on("calls listed chosen scene marks saving", () => {
    button.disabled = command.isEnabled?.() === false || Boolean(command.seemsIdle?.());
    if (command.isOn || command.where)
      button.ariaPressed = command.isOn?.() ?? state.tool === command;
  });
}

function movePointer([right, down], pixels) {
  const { x, y, time, hz } = scales();
  const { start, end, bottom, top } = state.view;
  const from = state.pointer ?? { time: (start + end) / 2, hz: (bottom + top) / 2 };
  const pointer = {
    time: clamp(time(x(from.time) + right * pixels), start, end),
    hz: clamp(hz(y(from.hz) + down * pixels), bottom, top),
    isByKeys: true,
  };
  mark({ pointer });
}

/** The key as the table has it. Only Shift makes a capital, and Caps Lock does not. */
function keyOf(event) {
  if (!/^[a-z]$/i.test(event.key)) return event.key;
  return event.shiftKey ? event.key.toUpperCase() : event.key.toLowerCase();
}

function isForBrowser(event) {
  const isTyping = event.target.matches("input:not([type=checkbox], [type=range]), select");
  const isOwnKey = event.target.matches("input, button, summary") && /^( |Arrow)/.test(event.key);
  const isShortcut =
    (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  const isUndo = /^[zy]$/i.test(event.key) && !event.altKey;
  return isTyping || isOwnKey || (isShortcut && !isUndo) || Boolean(find("dialog[open]"));
}

function press(event) {
  if (event.key === "Escape" && event.target.matches("input, select")) event.target.blur();
  if (isForBrowser(event)) return;
  if (event.shiftKey && event.key in POINTER_MOVES) {
    event.preventDefault();
    movePointer(POINTER_MOVES[event.key], event.repeat ? HELD_POINTER_STEP : POINTER_STEP);
    return;
  }
  const command = COMMANDS.find(({ keys }) => keys.includes(keyOf(event)));
  if (!command) return;
  event.preventDefault();
  // A key that is held must not accept calls that nobody has seen.
  if (!event.repeat || REPEATABLE.has(command.name)) run(command, state.pointer);
}

export function startToolbar() {
  for (const command of COMMANDS) {
    if (command.bar) addButton(command);
    const keys = command.keys.map(keyInWords).join(" or ");
    find("#keys").append(make("div", {}, make("dt", {}, keys), make("dd", {}, command.help)));
  }
  addEventListener("keydown", press);
  // The page's keys work again once a control has been set, but not while arrows are setting it.
  let isByMouse = true;
  for (const name of ["pointerdown", "keydown"]) {
    addEventListener(name, () => {
      isByMouse = name === "pointerdown";
    });
  }
  for (const form of [find("#look"), find("#filters")]) {
    form.addEventListener("change", (event) => isByMouse && event.target.blur());
    form.addEventListener("keyup", (event) => event.key === "Enter" && event.target.blur());
  }
}
