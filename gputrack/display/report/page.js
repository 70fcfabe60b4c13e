// All of the user's text goes in as text nodes or attributes, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const find = (selector) => document.querySelector(selector);
const form = find("#filters"), PAGE = 48;
const boxes = {}; // on the plots of levels.js; they are filters too
for (const call of data.calls) [call.level, call.clipped, call.bearing, call.bearingSd] = call.dot;
const SHAPES = new Set(["svg", "rect", "line", "text", "title", "polyline", "pattern"]);

function make(tag, attributes = {}, ...children) {
  const node = SHAPES.has(tag)
    ? document.createElementNS(find("#rate").namespaceURI, tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const short = (value) => Number(value.toPrecision(3)).toLocaleString("en");
const span = (s) => s < 120 ? `${short(s)} s` : s < 7200 ? `${short(s / 60)} min` : s < 259200 ? `${short(s / 3600)} h` : `${short(s / 86400)} d`;
const hertz = (hz) => hz < 1000 ? `${short(hz)} Hz` : `${short(hz / 1000)} kHz`;
const terms = (pairs) => pairs.map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, String(value))));

// Draws axes, and gives a function that adds a bar between two shares of the width.
function chart(svg, highest, ticks) {
  const {width, height} = svg.viewBox.baseVal, left = 42, wide = width - left - 26, base = height - 22;
  for (const share of [0, 0.5, 1]) {
    const y = base - share * (base - 8);
    svg.append(make("line", {x1: left, x2: left + wide, y1: y, y2: y}),
      make("text", {x: left - 6, y: y + 4, "text-anchor": "end"}, short(share * highest)));
  }
  for (const [share, text] of ticks) svg.append(make("text", {x: left + share * wide, y: height - 5, "text-anchor": "middle"}, text));
  return (from, to, value, attributes, title) => {
    const tall = value / highest * (base - 8);
    const box = {x: left + from * wide, y: base - tall, width: Math.max((to - from) * wide - 1, 0.6), height: tall};
    return svg.appendChild(make("rect", {...box, ...attributes}, make("title", {}, title)));
  };
}

// A round time that cuts a span into no more than so many parts.
function timeStep(seconds, parts) {
  const steps = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400];
  return steps.find((s) => seconds / s <= parts) ?? 86400 * Math.ceil(seconds / parts / 86400);
}

function drawRate() {
  const end = data.stretches.at(-1)[1], svg = find("#rate");
  const width = timeStep(end, Math.min(150, 15 + data.calls.length / 3));
  const bins = Array.from({length: Math.ceil(end / width)}, () => ({calls: 0, heard: 0}));
  for (const [start, stop] of data.stretches)
    for (let k = Math.floor(start / width); k * width < stop; k++)
      bins[k].heard += Math.min(stop, (k + 1) * width) - Math.max(start, k * width);
  for (const call of data.calls) bins[Math.floor(call.start / width)].calls++;
  const rates = bins.map((bin) => bin.calls && 60 * bin.calls / bin.heard);
  const highest = 2 * Math.ceil(Math.max(1, ...rates) / 2), tick = timeStep(end, 12);
  const bar = chart(svg, highest, Array.from({length: Math.floor(end / tick) + 1}, (_, k) => [k * tick / end, k ? span(k * tick) : "0"]));
  svg.append(make("pattern", {id: "gap", width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)"},
    make("rect", {width: 6, height: 6, fill: "#fff"}), make("rect", {width: 2, height: 6, fill: "#c4ced8"})));
  bins.forEach((bin, k) => {
    const from = k * width, to = Math.min(end, from + width);
    if (bin.calls) bar(from / end, to / end, rates[k], {class: "bar"}, `${bin.calls} calls from ${span(from)}`).onclick = () => {
      form.elements.from.value = from;
      form.elements.to.value = to;
      choose();
      form.scrollIntoView({behavior: "smooth"});
    };
  });
  // A duty cycle's gaps are finer than a pixel; drawn in full, they would hide the bars.
  data.stretches.slice(1).forEach(([start], k) => {
    const stop = data.stretches[k][1], thin = (start - stop) / end < 0.004;
    if (start > stop) bar(stop / end, start / end, thin ? highest / 25 : highest, {class: "gap", fill: thin ? "#98a5b2" : "url(#gap)"}, `No audio for ${span(start - stop)}`);
  });
}

function drawHistogram(svg, series, format) {
  const all = series.flatMap(([, values]) => values), BINS = 36;
  if (!all.length) return;
  const low = all.reduce((a, b) => Math.min(a, b)) / 1.3, high = all.reduce((a, b) => Math.max(a, b)) * 1.3;
  const share = (value) => Math.log(value / low) / Math.log(high / low), ticks = [];
  for (let power = -3; power < 6; power++)
    for (const digit of high / low > 5 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7]) {
      const value = digit * 10 ** power;
      if (value >= low && value <= high) ticks.push([share(value), format(value)]);
    }
  const counts = series.map(([, values]) => values.reduce((bins, v) => (bins[Math.floor(share(v) * BINS)]++, bins), Array(BINS).fill(0)));
  const bar = chart(svg, 2 * Math.ceil(Math.max(...counts.flat()) / 2), ticks);
  counts.forEach((bins, n) => bins.forEach((count, k) => count && bar(k / BINS, (k + 1) / BINS, count, {class: series[n][0]}, String(count))));
}

function card(call) {
  const [start, end, top] = call.view, stem = `calls/${String(call.id).padStart(6, "0")}`;
  const overlay = make("svg", {viewBox: "0 0 360 200"},
    ...call.contours.map((c) => make("polyline", {points: c.points, class: `voice ${c.component}`})),
    make("text", {x: 5, y: 15}, hertz(top)), make("text", {x: 355, y: 15, "text-anchor": "end"}, span(end - start)));
  const tags = [call.status !== "unreviewed" && call.status, call.label && call.label + (call.guessed ? "?" : ""), call.group && `group ${call.group}${call.medoid ? " medoid" : ""}`];
  const place = `${call.file} at ${call.offset.toFixed(1)} s, channel ${call.channel}`;
  return make("figure", {"data-call": call.id},
    make("div", {class: "picture"}, ...data.audio ? [make("img", {src: `${stem}.jpg`, loading: "lazy", alt: `Spectrogram of call ${call.id}`})] : [], overlay),
    make("figcaption", {},
      make("p", {class: "head"}, make("b", {}, `Call ${call.id}`), ...tags.filter(Boolean).map((text) => make("span", {class: "tag", title: text}, text)),
        make("span", {class: "sure", title: "Confidence"}, call.confidence.toFixed(2)), make("meter", {value: call.confidence, low: 0.4, high: 0.6, optimum: 1})),
      make("p", {}, [`At ${call.start.toFixed(1)} s, for ${span(call.duration)}`, ...receptionInWords(call)].join(" · ")),
      make("p", {}, call.when),
      make("p", {title: place}, place)),
    ...data.audio ? [make("audio", {src: `${stem}.wav`, controls: "", preload: "none"})] : []);
}

const byLabel = new Intl.Collator("en", {numeric: true}).compare;
const ORDERS = {
  doubtful: (a, b) => a.confidence - b.confidence,
  clear: (a, b) => b.confidence - a.confidence,
  time: (a, b) => a.start - b.start,
  label: (a, b) => !a.label - !b.label || byLabel(a.label, b.label) || a.confidence - b.confidence,
  group: (a, b) => a.group - b.group || b.medoid - a.medoid || a.confidence - b.confidence,
};
let chosen = [];

function showMore() {
  const gallery = find("#gallery");
  gallery.append(...chosen.slice(gallery.children.length, gallery.children.length + PAGE).map(card));
  find("#more").hidden = gallery.children.length >= chosen.length;
}

function choose() {
  const {sort, from, to, least, most, label, group, status, traces} = form.elements;
  const within = (value, low, high) => !(value < low.valueAsNumber || value > high.valueAsNumber);
  chosen = data.calls.filter((call) => within(call.start, from, to) && within(call.confidence, least, most)
    && (!label.value || call.label === label.value) && (!group.value || call.group === Number(group.value))
    && (!status.value || call.status === status.value) && isInBoxes(call, boxes));
  chosen.sort(ORDERS[sort.value]);
  find("#count").textContent = `${chosen.length.toLocaleString("en")} of ${data.calls.length.toLocaleString("en")}`;
  find("#gallery").className = traces.checked ? "" : "bare";
  find("#gallery").replaceChildren();
  showMore();
  form.dispatchEvent(new Event("chosen"));
}

function offerChoices() {
  for (const name of ["label", "group", "status"]) {
    const select = form.elements[name], kept = select.value;
    const values = [...new Set(data.calls.map((call) => call[name]))].filter(Boolean).map(String).sort(byLabel);
    select.replaceChildren(select.options[0], ...values.map((value) => make("option", {value}, value)));
    select.value = values.includes(kept) ? kept : "";
    select.disabled = !values.length;
  }
}

function linkTypes() {
  for (const panel of document.querySelectorAll("#types [data-group]")) {
    find("#types small").hidden = false;
    panel.onclick = () => {
      form.elements.group.value = panel.dataset.group;
      form.elements.sort.value = "group";
      choose();
      form.scrollIntoView({behavior: "smooth"});
    };
  }
}

const heard = data.stretches.reduce((sum, [start, stop]) => sum + stop - start, 0);
const contours = data.calls.flatMap((call) => call.contours), missing = data.stretches.at(-1)[1] - heard;
document.title = `${data.title}: gputrack report`;
find("#title").textContent = data.title;
find("#figures").append(...terms([
  ["Calls", data.calls.length.toLocaleString("en")],
  ["Contours", contours.length.toLocaleString("en")],
  ["Audio", span(heard)],
  ["Gaps", missing > 1e-3 ? span(missing) : "none"],
  ["Start", data.started?.replace("T", " ") ?? "unknown"],
]));
find("#settings").append(...terms(Object.entries(data.settings).map(([name, value]) => [name.replaceAll("_", " "), value])));
find("#notes ul").append(...data.notes.map((note) => make("li", {}, note)));
find("#notes").hidden = !data.notes.length;
find("#legend").append(...data.components.map((name) => make("span", {class: `voice ${name}`}, `■ ${name}`)));
offerChoices();
linkTypes();
drawRate();
drawHistogram(find("#pitch"), data.components.map((name) => [`voice ${name}`, contours.filter((c) => c.component === name).map((c) => c.f0)]), hertz);
drawHistogram(find("#length"), [["bar", data.calls.map((call) => call.duration)]], span);
form.oninput = choose;
form.onreset = () => {
  for (const measure of Object.keys(boxes)) delete boxes[measure];
  setTimeout(choose);
};
form.onsubmit = (event) => event.preventDefault();
find("#more").onclick = showMore;
document.addEventListener("play", (event) => document.querySelectorAll("audio").forEach((audio) => audio === event.target || audio.pause()), true);
choose();
