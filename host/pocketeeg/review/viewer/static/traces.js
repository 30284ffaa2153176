// One page of traces, negative up.
import { nameArtefacts } from "./artefacts.js";
import { BLUE, GREY, INK, LABELS_PX, QUIET, colourOf, fill, freshContext, line, timeOfDay, wallClock, write } from "./common.js";

const PX_PER_MM = 96 / 25.4;
const TOP_PX = 20, BOTTOM_PX = 22, SCALE_PX = 58, LEAST_ROW_PX = 19;
const SIDE_COLOURS = { "-1": "#17457a", 0: INK, 1: "#8f2420" };

const TITLES = { press: "button", diary: "diary", rhythm: "continuous rhythm" };

export function timeAt(canvas, x, view) {
  const share = (x - LABELS_PX) / (canvas.clientWidth - LABELS_PX - SCALE_PX);
  return view.start_s + Math.min(Math.max(share, 0), 1) * view.length_s;
}

export function drawTraces(canvas, page, { gain, state, events, current, selection, artefacts }) {
  const { start_s: startS, length_s: lengthS } = page.view;
  const slots = rowSlots(page.rows), slotCount = slots.at(-1) + 1;
  const height = Math.max(canvas.parentElement.clientHeight, LEAST_ROW_PX * slotCount + TOP_PX + BOTTOM_PX);
  const context = freshContext(canvas, height), right = canvas.clientWidth - SCALE_PX, bottom = height - BOTTOM_PX;
  const xOf = timeS => LABELS_PX + (timeS - startS) / lengthS * (right - LABELS_PX);
  const baselines = slots.map(slot => TOP_PX + (slot + 0.8) * (bottom - TOP_PX) / (slotCount + 0.6));
  const pxPerUv = PX_PER_MM / gain;

  const labelEveryS = Math.ceil(lengthS * 66 / (right - LABELS_PX));
  for (let second = Math.ceil(startS); second <= startS + lengthS; second++) {
    fill(context, GREY, 0.8, Math.round(xOf(second)), TOP_PX, 1, bottom - TOP_PX);
    if (second % labelEveryS === 0) write(context, timeOfDay(state, second), xOf(second), bottom + 12, QUIET, "center");
  }
  const [day, time] = wallClock(state, startS).split(" ");
  if (day) write(context, day, 8, 10, QUIET);
  canvas.title = day ? `The page starts at ${day} ${time}` : "";
  page.rows.forEach((row, number) => {
    const loose = state.live?.lead_off?.some(label => label === row.label || row.electrodes.includes(label));
    if (loose) fill(context, "#b3261e", 1, 2, baselines[number] - 8, LABELS_PX - 6, 16);
    write(context, row.label, LABELS_PX - 8, baselines[number], loose ? "#fff" : SIDE_COLOURS[row.side], "right", LABELS_PX - 12);
  });
  drawScale(context, right + 8, bottom - 6, gain, pxPerUv);

  context.beginPath();
  context.rect(LABELS_PX, 0, right - LABELS_PX + 1, bottom);
  context.clip();
  if (artefacts) nameArtefacts(context, artefacts, page.view, xOf, bottom);
  let freeX = 0;
  for (const event of events) {
    if (event.onset_s > startS + lengthS || event.onset_s + event.duration_s < startS) continue;
    const colour = colourOf(event), x = xOf(event.onset_s), span = xOf(event.onset_s + event.duration_s) - x;
    const left = event.kind === "spike" && event.status !== "added" ? x - span / 2 : x; // a flag's time is its peak
    fill(context, colour, event === current && span < 100 ? 0.22 : 0.09, left, TOP_PX, span, bottom);
    fill(context, colour, 1, left, TOP_PX - 3, Math.max(span, 2), 3);
    if (event.kind !== "spike" || span < 2) fill(context, colour, 0.6, x, TOP_PX, isPress(event) ? 2 : 1, bottom); // a line would hide a spike
    const text = event.kind === "note" ? event.note.slice(0, 50) : `${titleOf(event)} ${statusOf(event)}`;
    const width = context.measureText(text).width, textX = Math.min(Math.max(x, LABELS_PX) + 3, right - width);
    if (textX < freeX && event !== current) continue;
    fill(context, event === current ? colour : "#fff", 1, textX - 3, 1, width + 6, 16);
    write(context, text, textX, 9, event === current ? "#fff" : colour);
    freeX = textX + width + 6;
  }
  if (selection) {
    const [from, to] = selection.map(xOf).sort((a, b) => a - b);
    fill(context, BLUE, to - from > 1 ? 0.15 : 1, from, TOP_PX, Math.max(to - from, 1), bottom);
    if (to - from > 1) write(context, `${Math.abs(selection[1] - selection[0]).toFixed(2)} s`, from + 3, bottom - 8, BLUE);
  }
  const count = page.uv.length / page.rows.length;
  context.lineWidth = 0.9;
  page.rows.forEach((row, number) => {
    // The canvas's y grows downwards, so negative is up.
    const yOf = index => Math.min(Math.max(baselines[number] + page.uv[number * count + index] * pxPerUv, -9), height);
    line(context, SIDE_COLOURS[row.side], count, index => xOf(page.start_s + index * page.step_s), yOf);
  });
}

export function titleOf(event) {
  if (event.kind === "note") return event.note;
  if (event.kind in TITLES) return TITLES[event.kind];
  const unconfirmed = ["", "rejected"].includes(event.status);
  return (unconfirmed && { seizure: "seizure candidate", spike: "spike flag" }[event.kind]) || event.kind;
}

export const isPress = event => ["press", "diary"].includes(event.kind);

// The wearer did press, so the verdict is on the EEG.
export function statusOf(event) {
  return (isPress(event) && { accepted: "EEG change", rejected: "no EEG change" }[event.status]) || event.status || (event.set_aside ? `set aside: ${event.set_aside}` : "");
}

// Bipolar chains are set a little apart.
function rowSlots(rows) {
  let slot = -1;
  return rows.map((row, number) => {
    const before = rows[number - 1]?.electrodes ?? [];
    return slot += before.length === 2 && before[1] !== row.electrodes[0] ? 1.4 : 1;
  });
}

function drawScale(context, x, bottom, gain, pxPerUv) {
  const decade = 10 ** Math.floor(Math.log10(12 * gain));
  const sizeUv = [5, 2, 1].map(step => step * decade).find(size => size <= 12 * gain), top = bottom - sizeUv * pxPerUv;
  fill(context, INK, 1, x, top, 2, bottom - top);
  write(context, "−", x + 5, top, INK);
  write(context, "+", x + 5, bottom, INK);
  write(context, sizeUv < 1000 ? `${sizeUv} µV` : `${sizeUv / 1000} mV`, x - 3, top - 14, INK);
}
