// Level and bearing over time. This follows scatter.js and page.js, in one script.

const FORMULA_START = /^\s*[=+\-@"]/;
const given = new Map(); // the labels that have been typed here, by the call's number

function showCall(call) {
  if (!chosen.includes(call)) return;
  chosen = [call, ...chosen.filter((other) => other !== call)];
  find("#gallery").replaceChildren();
  showMore();
  form.scrollIntoView({ behavior: "smooth" });
}

function putBox(measure, box) {
  if (box) boxes[measure] = box;
  else delete boxes[measure];
  choose();
}

const plots = Object.entries(data.measures).map(([measure, title]) => {
  const canvas = make("canvas", { id: `${measure}-plot`, "aria-label": title });
  find("#naming").before(canvas);
  const hands = { onBox: (box) => putBox(measure, box), onPick: showCall };
  return { measure, title, scatter: new Scatter(canvas, measure, hands) };
});

function ticksBetween(start, end) {
  const step = timeStep(end - start, 12);
  const first = Math.ceil(start / step);
  const length = Math.floor(end / step) - first + 1;
  const times = Array.from({ length }, (_, n) => (first + n) * step);
  return times.map((time) => [time, time ? span(time) : "0"]);
}

function drawLevels() {
  const { from, to } = form.elements;
  const listed = new Set(chosen);
  const scene = {
    calls: data.calls,
    start: from.valueAsNumber || 0,
    end: to.valueAsNumber || data.stretches.at(-1)[1],
    timeTicks: ticksBetween,
    isListed: (call) => listed.has(call),
  };
  for (const { measure, title, scatter } of plots) {
    scatter.show({ ...scene, title, box: boxes[measure] });
  }
  const calls = chosen.length === 1 ? "call" : "calls";
  find("#give").textContent = `Label ${chosen.length.toLocaleString("en")} listed ${calls}`;
}

function labelListed(event) {
  event.preventDefault();
  const label = find("#naming input").value.trim();
  for (const call of chosen) {
    Object.assign(call, { label, guessed: false });
    given.set(call.id, label);
  }
  find("#save").disabled = given.size === 0;
  offerChoices();
  choose();
}

/** In quotes, and behind an apostrophe if a spreadsheet would take it for a formula. */
function asCell(text) {
  return `"${FORMULA_START.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

/** With the labels that the calls had already, as this table takes the place of an earlier one. */
function saveLabels() {
  const labelled = data.calls.filter((call) => call.label && !call.guessed);
  const rows = labelled.map((call) => `${call.id},${asCell(call.label)}\n`);
  const table = new Blob(["\ufeffcall,label\n", ...rows], { type: "text/csv" });
  make("a", { href: URL.createObjectURL(table), download: "labels.csv" }).click();
  given.clear();
}

find("#levels").hidden = plots.length === 0 || data.calls.length === 0;
find("#naming").onsubmit = labelListed;
find("#save").onclick = saveLabels;
form.addEventListener("chosen", drawLevels);
addEventListener("beforeunload", (event) => given.size > 0 && event.preventDefault());
drawLevels();
