// What there is to review, in a reader's order. It is worked out from the verdicts, so it resumes where they end.
import { $, element, timeOfDay } from "./common.js";
import { keyOf } from "./events.js";
import { verdictOf } from "./groups.js";
import { statusOf, titleOf } from "./traces.js";

const SECTIONS = { "Presses and diary": ["press", "diary"], "Seizure candidates": ["seizure"], "Continuous rhythms": ["rhythm"] };

// A mixed verdict is too long for the entry's own line.
const placed = verdict => verdict.includes(",") ? ["", verdict] : [verdict, ""];

export class Queue {
  #signature = "";

  // `open` takes an entry, which has either an `event` or a group's `number`.
  constructor(events, groups, open) {
    Object.assign(this, { events, groups, open });
  }

  get entries() {
    const ofEvents = Object.entries(SECTIONS).flatMap(([section, kinds]) => this.events.all
      .filter(event => kinds.includes(event.kind) && event.status !== "added")
      .map(event => ({ section, event, key: keyOf(event), isLeft: !event.status })));
    return [...ofEvents, ...this.groups.shown.map(({ group: number, title }) => {
      const members = this.groups.members(number);
      return { section: "Spike groups", number, title, members, key: `group${number}`, isLeft: members.some(event => !event.status) };
    })];
  }

  // The first entry that is left after this one, going round to the start. Returns whether there was one.
  openNext(afterKey) {
    const entries = this.entries, after = entries.findIndex(entry => entry.key === afterKey) + 1;
    const next = [...entries.slice(after), ...entries.slice(0, after)].find(entry => entry.isLeft);
    if (next) this.open(next);
    return Boolean(next);
  }

  list(currentKey, state, isWhole) {
    const entries = this.entries, left = entries.filter(entry => entry.isLeft).length;
    const rows = entries.map(({ event, title, members }) => event
      ? [`${timeOfDay(state, event.onset_s)} ${event.kind === "seizure" ? `${Math.round(event.duration_s)} s` : titleOf(event)}`, statusOf(event), event.kind === "diary" ? event.note : ""]
      : [`${title.replace(/^Group /, "")} (${members.length})`, ...placed(verdictOf(members))]);
    const waiting = !isWhole && !state.live;
    $("left").textContent = left ? `${left} of ${entries.length} left` : waiting ? (state.busy ? "Analysing…" : "Not analysed") : "Nothing left";
    $("proceed").disabled = !left;
    $("finish").className = left || waiting ? "" : "on";
    const signature = JSON.stringify([rows, currentKey]);
    if (signature === this.#signature) return;
    this.#signature = signature;
    $("queue").replaceChildren(...entries.flatMap((entry, index) => {
      const [text, verdict, note] = rows[index], item = element("li", "", entry.isLeft ? "left" : entry.event?.status ?? verdict);
      item.append(element("i", verdict), text, element("small", note));
      item.ariaCurrent = entry.key === currentKey ? "step" : null;
      item.onclick = () => this.open(this.entries.find(other => other.key === entry.key));
      return entry.section === entries[index - 1]?.section ? [item] : [element("li", entry.section, "section"), item];
    }));
    $("queue").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
  }
}
