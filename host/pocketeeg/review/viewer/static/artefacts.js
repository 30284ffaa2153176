// @ts-check
// The artefacts that the analysis found: their row in the strip, and their names under a page of traces.
import { LABELS_PX, QUIET, clock, fill, write } from "./common.js";

/**
 * @typedef {[onsetS: number, durationS: number, channels: string[], kind: string]} Row
 * @typedef {{ rows: Row[], unreadable_s: [number, number][], readable_s: number, channel_count: number }} Artefacts
 * @typedef {(timeS: number) => number} XOf
 */

const UNREADABLE = "#b3261e", PARTLY = "#c9a227";
const LEAST_HEIGHT_PX = 3, LINE_PX = 14, NAMED_CHANNELS = 4, MOST_LINES = 4;

/**
 * A bar's height is the share of the channels that the artefact covers. Returns the readable time, as text.
 * @param {CanvasRenderingContext2D} context
 * @param {Artefacts} artefacts
 * @param {XOf} xOf
 * @param {number} top
 * @param {number} height
 */
export function drawArtefactRow(context, artefacts, xOf, top, height) {
  for (const [onsetS, durationS, channels, kind] of artefacts.rows) {
    const barPx = Math.max(LEAST_HEIGHT_PX, height * channels.length / artefacts.channel_count);
    if (kind !== "heartbeat") fill(context, PARTLY, 1, xOf(onsetS), top + height, xOf(onsetS + durationS) - xOf(onsetS), -barPx);
  }
  for (const [fromS, toS] of artefacts.unreadable_s) fill(context, UNREADABLE, 1, xOf(fromS), top, xOf(toS) - xOf(fromS), height);
  return `${clock(artefacts.readable_s)} ok`;
}

/**
 * A line for each artefact on the page, from `bottom` upwards. The longest come first.
 * @param {CanvasRenderingContext2D} context
 * @param {Artefacts} artefacts
 * @param {{ start_s: number, length_s: number }} view
 * @param {XOf} xOf
 * @param {number} bottom
 */
export function nameArtefacts(context, artefacts, view, xOf, bottom) {
  const onPage = artefacts.rows.filter(([onsetS, durationS, , kind]) =>
    kind !== "gap" && onsetS < view.start_s + view.length_s && onsetS + durationS > view.start_s);
  onPage.sort((one, other) => other[1] - one[1]).slice(0, MOST_LINES).forEach(([onsetS, durationS, channels, kind], line) => {
    const left = Math.max(xOf(onsetS), LABELS_PX), right = xOf(Math.min(onsetS + durationS, view.start_s + view.length_s));
    const where = channels.length > NAMED_CHANNELS ? `${channels.length} channels` : channels.join(", ");
    fill(context, PARTLY, 0.25, left, bottom - line * LINE_PX, right - left, 1 - LINE_PX);
    write(context, `${kind}: ${where}`, left + 3, bottom - (line + 0.45) * LINE_PX, QUIET);
  });
}
