// The list of calls and its filters. Only the rows in sight are in the page.

import { chooseFirst, colourOf, goTo, isUnreviewed } from "./calls.js";
import { clock, count, find, make, onceAFrame } from "./dom.js";
import { isInBoxes } from "./scatter.js";
import { emit, on, state } from "./state.js";

const ROW_PIXELS = 24; // as --row in page.css
const ANY = "";
const ORDERS = {
  doubtful: (one, other) => one.confidence - other.confidence || one.start - other.start,
  clear: (one, other) => other.confidence - one.confidence || one.start - other.start,
  time: (one, other) => one.start - other.start,
};
const naturally = new Intl.Collator("en", { numeric: true }).compare;

/** As the filter has it. A question mark follows the label that `compare` found nearest. */
const labelOf = (call) => call.label || (call.guess && `${call.guess}?`);
// An option's value begins with a sign, so that no label can be taken for "any".
const optionOf = (value) => `=${value}`;

function relist() {
  const { order, status, label, group, from, to, least } = find("#filters").elements;
  const matches = (select, value) => select.value === ANY || select.value === optionOf(value);
  const passes = (call) =>
    (status.value === ANY || call.status === status.value) &&
    matches(label, labelOf(call)) &&
    matches(group, call.group) &&
    !(call.end < from.valueAsNumber || call.start > to.valueAsNumber) &&
    !(call.confidence < least.valueAsNumber) &&
    isInBoxes(call, state.boxes);
  const calls = [...state.calls.values()].filter(passes).sort(ORDERS[order.value]);
  state.listed = calls.map((call) => call.number);
  emit("listed");
}

function refilter() {
  relist();
  find("#list").scrollTop = 0;
  chooseFirst();
}

/** List only the calls between two times. */
export function listBetween(start, end) {
  const { from, to } = find("#filters").elements;
  from.value = start.toFixed(1);
  to.value = end.toFixed(1);
  refilter();
}

/** List only the calls within these boxes of level and bearing. */
export function listInBoxes(boxes) {
  state.boxes = boxes;
  refilter();
}

function offer(select, values, none) {
  const kept = select.value;
  const named = [...values].sort(naturally);
  const options = [
    new Option("any", ANY),
    ...named.map((value) => new Option(value, optionOf(value))),
  ];
  if (named.length > 0) options.push(new Option("none", optionOf(none)));
  if (!options.some(({ value }) => value === kept)) options.push(...select.selectedOptions);
  const isSame = (option, place) => option.value === select.options[place]?.value;
  if (options.length === select.length && options.every(isSame)) return; // it may be open
  select.replaceChildren(...options);
  select.value = kept;
}

function offerChoices() {
  const [shown, own, groups] = [new Set(), new Set(), new Set()];
  for (const call of state.calls.values()) {
    if (call.label) own.add(call.label);
    if (call.label || call.guess) shown.add(labelOf(call));
    if (call.group) groups.add(call.group);
  }
  const { label, group } = find("#filters").elements;
  offer(label, shown, "");
  offer(group, groups, 0);
  const labels = [...own].sort(naturally);
  find("#labels").replaceChildren(...labels.map((text) => new Option(text)));
}

function rowAt(place) {
  const call = state.calls.get(state.listed[place]);
  const status = isUnreviewed(call) ? "" : call.status;
  const words = [status, labelOf(call)].filter(Boolean).join(" · ");
  const row = make(
    "div",
    { className: "row", role: "option", ariaSelected: call.number === state.chosen },
    make("span", {}, String(call.number)),
    make("span", {}, clock(call.start, 1)),
    make("span", {}, call.confidence.toFixed(2)),
    make("span", { className: call.status, title: words }, words),
  );
  row.dataset.call = call.number;
  row.style.top = `${place * ROW_PIXELS}px`;
  row.style.borderColor = colourOf(call.number);
  row.onpointerdown = () => goTo(place);
  return row;
}

function draw() {
  const { scrollTop, clientHeight } = find("#list");
  const first = Math.floor(scrollTop / ROW_PIXELS);
  const stop = Math.min(state.listed.length, Math.ceil((scrollTop + clientHeight) / ROW_PIXELS));
  find("#rows").replaceChildren(
    ...Array.from({ length: stop - first }, (_, n) => rowAt(first + n)),
  );
}

function resize() {
  find("#rows").style.height = `${state.listed.length * ROW_PIXELS}px`;
  const listed = state.listed.length.toLocaleString("en");
  find("#count").textContent = `${listed} of ${count(state.calls.size, "call")}`;
}

/** Keep the present row in sight, with the next one. */
function scrollToPlace() {
  const list = find("#list");
  const top = state.place * ROW_PIXELS;
  list.scrollTop = Math.min(
    top,
    Math.max(list.scrollTop, top + 2 * ROW_PIXELS - list.clientHeight),
  );
}

export function startList() {
  const redraw = onceAFrame(draw);
  const filters = find("#filters");
  filters.oninput = refilter;
  filters.onreset = () => setTimeout(() => listInBoxes({}));
  filters.onsubmit = (event) => event.preventDefault();
  find("#list").onscroll = redraw;
  new ResizeObserver(redraw).observe(find("#list"));
  on("calls", offerChoices);
  on("calls listed", resize);
  on("calls listed chosen", redraw);
  on("visit", scrollToPlace);
  offerChoices();
  relist();
}
