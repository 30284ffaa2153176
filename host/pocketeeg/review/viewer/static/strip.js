// The whole recording on one axis.
import { drawArtefactRow } from "./artefacts.js";
import { BLUE, GREY, INK, LABELS_PX, QUIET, bytesOf, colourOf, fill, freshContext, line, timeOfDay, write } from "./common.js";
import { isPress } from "./traces.js";

const MARGIN_PX = 58, AXIS_PX = 18;
const TICK_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400];
const RAMP = [[8, 8, 40], [75, 25, 120], [180, 55, 110], [248, 135, 70], [252, 245, 185]];

export function stripTimeAt(canvas, x, durationS) {
  return (x - LABELS_PX) / (canvas.clientWidth - LABELS_PX - MARGIN_PX) * durationS;
}

export function spectrogramImage({ columns, levels }) {
  const bytes = bytesOf(levels), image = new ImageData(columns, bytes.length / columns);
  bytes.forEach((level, index) => {
    const place = level / 256 * (RAMP.length - 1), low = Math.floor(place);
    const colour = RAMP[low].map((value, part) => value + (place - low) * (RAMP[low + 1][part] - value));
    image.data.set([...colour, level ? 255 : 0], 4 * index);
  });
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

export function drawStrip(canvas, strip, { state, events, view }) {
  const durationS = Math.max(state.duration_s, 1e-3), width = canvas.clientWidth - LABELS_PX - MARGIN_PX;
  const xOf = timeS => LABELS_PX + timeS / durationS * width;
  // Each draws itself, and gives the text for its right-hand side.
  const spectrogram = (top, height) => {
    if (!strip.image) return undefined;
    context.imageSmoothingEnabled = false;
    context.drawImage(strip.image, LABELS_PX, top, xOf(strip.spectrogram.end_s) - LABELS_PX, height);
    return "1-30 Hz";
  };
  const candidates = (top, height) => {
    for (const event of events.filter(event => event.kind === "seizure")) {
      fill(context, colourOf(event), 1, xOf(event.onset_s), top, Math.max(3, event.duration_s / durationS * width), height);
    }
    return "seizures" in strip ? "" : undefined;
  };
  const artefacts = (top, height) => strip.artefacts && drawArtefactRow(context, strip.artefacts, xOf, top, height);
  const presses = (top, height) => {
    for (const event of events.filter(isPress)) fill(context, colourOf(event), 1, xOf(event.onset_s) - 1, top, 3, height);
    return "";
  };
  const spikeRate = (top, height) => {
    const binS = TICK_STEPS_S.find(stepS => stepS >= 10 && durationS / stepS <= width / 3) ?? durationS, counts = [];
    for (const event of events.filter(event => event.kind === "spike" && event.status !== "rejected" && !event.set_aside)) {
      counts[Math.floor(event.onset_s / binS)] = (counts[Math.floor(event.onset_s / binS)] ?? 0) + 1;
    }
    const most = counts.reduce((a, b) => Math.max(a, b), 0);
    counts.forEach((count, bin) => {
      const left = xOf(bin * binS), right = xOf(Math.min((bin + 1) * binS, durationS));
      fill(context, colourOf({ kind: "spike" }), 1, left, top + height, right - left, -height * count / most);
    });
    return most ? `0-${+(most * 60 / binS).toPrecision(2)}` : state.live || "spikes" in strip ? "" : undefined;
  };
  const trend = points => (top, height) => {
    const known = (points ?? []).map(point => point[1]).filter(value => value !== null);
    if (!known.length) return undefined;
    const low = Math.min(...known), high = Math.max(...known);
    const yOf = index => top + height - 1 - (height - 2) * ((points[index][1] ?? NaN) - low) / (high - low || 1);
    line(context, BLUE, points.length, index => xOf(points[index][0]), yOf);
    return `${low.toFixed(1)}-${high.toFixed(1)}`;
  };
  const rows = state.live ? [["Spikes/min", 20, spikeRate]] : [
    ["Spectrogram", 44, spectrogram], ["Artefacts", 12, artefacts], ["Candidates", 12, candidates], ["Spikes/min", 18, spikeRate],
    ...events.some(isPress) ? [["Presses, diary", 12, presses]] : [],
    ["IndexS", 20, trend(strip.stability)], ["STLmax", 20, trend(strip.stlmax)],
  ];
  const bottom = rows.reduce((sum, row) => sum + row[1] + 3, 4), context = freshContext(canvas, bottom + AXIS_PX);
  context.font = "11px system-ui, sans-serif";
  let top = 4;
  for (const [label, height, draw] of rows) {
    fill(context, "#f2f5f8", 1, LABELS_PX, top, width, height);
    write(context, label, LABELS_PX - 8, top + height / 2, INK, "right");
    const range = draw(top, height);
    if (range === undefined) write(context, state.busy ? "waiting" : "not computed", LABELS_PX + 6, top + height / 2, QUIET);
    else write(context, range, LABELS_PX + width + 5, top + height / 2, QUIET, "left", MARGIN_PX - 7);
    top += height + 3;
  }
  for (const [fromS, toS] of strip.gaps_s) fill(context, GREY, 1, xOf(fromS), 4, Math.max(1, xOf(toS) - xOf(fromS)), bottom - 7);
  const stepS = TICK_STEPS_S.find(stepS => durationS / stepS <= width / 80) ?? durationS / 4;
  const pastTickS = state.start ? (Date.parse(state.start + "Z") / 1000) % stepS : 0; // ticks fall on round times of day
  for (let timeS = (stepS - pastTickS) % stepS; timeS <= durationS; timeS += stepS) {
    fill(context, QUIET, 1, xOf(timeS), bottom - 3, 1, 4);
    write(context, timeOfDay(state, timeS + 0.001), xOf(timeS), bottom + 9, QUIET, "center");
  }
  Object.assign(context, { strokeStyle: "#00a3c4", lineWidth: 2 });
  context.strokeRect(xOf(view.start_s), 2, Math.min(view.length_s / durationS, 1) * width, bottom - 3);
}
