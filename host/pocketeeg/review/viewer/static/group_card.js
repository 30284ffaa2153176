// One group's picture: its average on all channels, single events, a voltage map, and the times of day.
import { GREY, INK, QUIET, fill, freshContext, line, wallClock, write } from "./common.js";

const ACCENT = "#c2570c";
const LEAST_HEIGHT_PX = 290, LEAST_ROW_PX = 11, LABELS_PX = 44, HOURS_PX = 52, PICK_PX = 8;

// Returns a function that gives the onset of the single event at a point of the canvas, if one is there.
export function drawCard(canvas, average, members, state) {
  const height = Math.max(LEAST_HEIGHT_PX, LEAST_ROW_PX * (average?.labels.length ?? 0) + HOURS_PX + 30);
  const context = freshContext(canvas, height), width = canvas.clientWidth, middle = Math.round(0.54 * width);
  context.font = "10px system-ui, sans-serif";
  drawHours(context, members, state, { x: LABELS_PX, y: height - HOURS_PX + 10, width: width - LABELS_PX - 12, height: HOURS_PX - 24 });
  if (!average) {
    write(context, average === null ? "No flag is left to average." : "Averaging…", width / 2, 100, QUIET, "center");
    return () => undefined;
  }
  const side = { x: middle + 12, width: width - middle - 16 };
  drawAverage(context, average, { x: LABELS_PX, y: 18, width: middle - LABELS_PX, height: height - HOURS_PX - 26 });
  if (average.map) drawMap(context, average.map, side.x + side.width / 2, 184, Math.min(48, side.width / 2 - 8));
  return drawSingles(context, average, new Set(members.map(event => event.onset_s)), { ...side, y: 18, height: 104 });
}

function drawAverage(context, { labels, mean_uv: meanUv, peak_row: peakRow, times_s: [firstS, lastS] }, box) {
  const rowPx = box.height / (labels.length + 1), largestUv = Math.max(1, ...meanUv.map(row => Math.max(...row.map(Math.abs))));
  const pxPerUv = 2 * rowPx / largestUv, xOf = timeS => box.x + (timeS - firstS) / (lastS - firstS) * box.width;
  write(context, "Average", box.x, 7, QUIET);
  fill(context, GREY, 0.6, xOf(0), box.y, 1, box.height);
  fill(context, INK, 1, xOf(0.3), 13, xOf(0.5) - xOf(0.3), 1);
  write(context, "200 ms", xOf(0.5), 7, QUIET, "right");
  meanUv.forEach((row, number) => {
    const y = box.y + (number + 1.3) * rowPx, colour = number === peakRow ? ACCENT : INK;
    write(context, labels[number].replace(/^EEG /, ""), box.x - 4, y, colour, "right", LABELS_PX - 6);
    context.lineWidth = number === peakRow ? 1.4 : 0.8;
    line(context, colour, row.length, index => box.x + index / (row.length - 1) * box.width, index => y + row[index] * pxPerUv);
  });
}

function drawSingles(context, average, shownOnsets, box) {
  const mean = average.mean_uv[average.peak_row], marginUv = Math.max(1, 0.6 * Math.max(...mean.map(Math.abs)));
  const topUv = Math.min(...mean) - marginUv, pxPerUv = box.height / (Math.max(...mean) + marginUv - topUv);
  const xOf = index => box.x + index / (mean.length - 1) * box.width, yOf = uv => box.y + (uv - topUv) * pxPerUv;
  const singles = average.onsets_s.map((onsetS, number) => ({ onsetS, uv: average.singles_uv[number] })).filter(single => shownOnsets.has(single.onsetS));
  write(context, `${singles.length} on ${average.labels[average.peak_row]}, negative up`, box.x, 7, QUIET, "left", box.width);
  context.save();
  context.beginPath();
  context.rect(box.x, box.y, box.width, box.height);
  context.clip();
  context.lineWidth = 0.7;
  for (const { uv } of singles) line(context, "#55616d55", uv.length, xOf, index => yOf(uv[index]));
  context.lineWidth = 1.8;
  line(context, ACCENT, mean.length, xOf, index => yOf(mean[index]));
  context.restore();
  const decade = 10 ** Math.floor(Math.log10(marginUv)), barUv = [5, 2, 1].map(step => step * decade).find(size => size <= marginUv);
  fill(context, INK, 1, box.x + box.width - 2, box.y, 2, barUv * pxPerUv);
  write(context, `${barUv} µV`, box.x + box.width - 5, box.y + 6, INK, "right");

  return (x, y) => {
    const index = Math.round((x - box.x) / box.width * (mean.length - 1)), distance = ({ uv }) => Math.abs(yOf(uv[index]) - y);
    if (y > box.y + box.height) return undefined;
    return singles.filter(single => distance(single) < PICK_PX).sort((a, b) => distance(a) - distance(b))[0]?.onsetS;
  };
}

// Blue is negative and red positive.
function drawMap(context, { grid_uv: gridUv, places }, x, y, radius) {
  const values = gridUv.flat(), largestUv = Math.max(1, ...values.map(Math.abs)), image = new ImageData(gridUv.length, gridUv.length);
  values.forEach((uv, index) => {
    const full = uv < 0 ? [20, 80, 160] : [178, 24, 43];
    image.data.set([...full.map(part => 247 + (part - 247) * Math.abs(uv) / largestUv), 255], 4 * index);
  });
  const picture = new OffscreenCanvas(image.width, image.height);
  picture.getContext("2d").putImageData(image, 0, 0);
  context.save();
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { strokeStyle: INK, lineWidth: 2 }).stroke();
  context.clip();
  context.drawImage(picture, x - radius, y - radius, 2 * radius, 2 * radius);
  context.restore();
  context.lineWidth = 1;
  line(context, INK, 3, index => x + 6 * (index - 1), index => y - radius - (index === 1 ? 7 : 0));
  for (const [right, front] of Object.values(places)) fill(context, INK, 1, x + right * radius - 1, y - front * radius - 1, 2, 2);
  write(context, "L", x - radius, y - radius + 6, QUIET, "center");
  write(context, "R", x + radius, y - radius + 6, QUIET, "center");
  write(context, "− blue", x + radius - 6, y + radius - 2, QUIET);
}

// Bars follow the clock: an hour each in a day, and shorter in a short recording.
function drawHours(context, members, state, box) {
  const startS = state.start ? Date.parse(state.start + "Z") / 1000 : 0;
  const barS = [60, 300, 900, 3600].find(stepS => state.duration_s / stepS <= 30) ?? 3600;
  const first = Math.floor(startS / barS), counts = Array(Math.floor((startS + state.duration_s) / barS) - first + 1).fill(0);
  for (const event of members) counts[Math.min(Math.floor((startS + event.onset_s) / barS) - first, counts.length - 1)]++;
  const most = Math.max(1, ...counts), barPx = box.width / counts.length, bottom = box.y + box.height;
  const labelEvery = [1, 2, 3, 4, 6, 12, 24].find(every => every * barPx >= 40) ?? Math.ceil(40 / barPx);
  counts.forEach((count, bar) => {
    fill(context, "#d98200", 1, box.x + bar * barPx, bottom, Math.max(barPx - 1, 1), -box.height * count / most);
    if ((first + bar) % labelEvery) return;
    const label = wallClock({ ...state, start: state.start ?? "1970-01-01T00:00" }, (first + bar) * barS - startS + 0.01).slice(11, 16);
    fill(context, QUIET, 1, box.x + bar * barPx, bottom, 1, 3);
    write(context, label, box.x + bar * barPx, bottom + 9, QUIET, "center");
  });
  fill(context, QUIET, 1, box.x, bottom, box.width, 1);
  write(context, String(most), box.x - 4, box.y + 3, QUIET, "right");
  write(context, barS === 3600 ? "an hour" : `in ${barS / 60} min`, box.x - 4, box.y + 15, QUIET, "right", LABELS_PX - 5);
}
