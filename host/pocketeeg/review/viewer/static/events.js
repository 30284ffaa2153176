// The list of events, and which of them is chosen.
import { $, element, timeOfDay } from "./common.js";
import { isPress, statusOf, titleOf } from "./traces.js";

const LISTED_EACH_SIDE = 60;
const FILTERS = {
  "": () => true,
  open: event => event.kind !== "note" && !event.status && !event.set_aside,
  aside: event => event.set_aside,
  note: event => event.kind === "note" || isPress(event),
  kept: event => ["accepted", "added"].includes(event.status),
};
export const keyOf = event => [event.kind, Math.round(1000 * event.onset_s), event.status === "added", event.kind === "note" && event.note].join();

export class Events {
  all = [];
  visible = []; // all but the flags under the lowest score, and those set aside unless they are asked for
  current = null;
  #lowestScore = 0;

  constructor(goTo) {
    this.goTo = goTo;
  }

  set(all) {
    const key = this.current && keyOf(this.current);
    this.all = all;
    this.current = (key && all.find(event => keyOf(event) === key)) || null;
    this.filter();
  }

  get lowestScore() {
    return this.#lowestScore;
  }

  set lowestScore(score) {
    this.#lowestScore = score;
    this.filter();
  }

  filter() {
    const showsAside = $("shown").value === "aside";
    this.visible = this.all.filter(event => event.set_aside ? showsAside : !this.isUnderScore(event));
    if (!this.visible.includes(this.current) && this.current?.score != null) this.current = null;
  }

  isUnderScore(event) {
    return !event.set_aside && (event.score ?? Infinity) < this.#lowestScore;
  }

  // The current event stays, so that a decision does not make it vanish from under the reader.
  get shown() {
    const name = $("shown").value, passes = FILTERS[name] ?? (event => event.kind === name || `group${event.group}` === name);
    return this.visible.filter(event => passes(event) || event === this.current);
  }

  choose(event) {
    this.current = event;
    this.goTo(event);
  }

  // From the current event if there is one, else from the page.
  step(direction, view) {
    const shown = this.shown;
    const event = this.current ? shown[shown.indexOf(this.current) + direction]
      : direction > 0 ? shown.find(event => event.onset_s >= view.start_s) : shown.findLast(event => event.onset_s < view.start_s);
    if (event) this.choose(event);
  }

  // No decision may fall on an event that the reader cannot see.
  dropIfOffPage(view) {
    const event = this.current;
    if (event && (event.onset_s > view.start_s + view.length_s || event.onset_s + event.duration_s < view.start_s)) this.current = null;
  }

  get allowed() {
    const event = this.current, detected = Boolean(event) && event.kind !== "note" && event.status !== "added";
    return { accept: detected, reject: detected, forget: Boolean(event?.status) && !event.with_group };
  }

  list(view, state) {
    const shown = this.shown, next = shown.findIndex(event => event.onset_s >= view.start_s);
    const centre = this.current ? shown.indexOf(this.current) : next < 0 ? shown.length - 1 : next;
    const first = Math.max(0, centre - LISTED_EACH_SIDE), listed = shown.slice(first, centre + LISTED_EACH_SIDE);
    const signature = JSON.stringify([listed, centre, Boolean(this.current)]);
    if (signature !== this.signature) {
      this.signature = signature;
      $("events").replaceChildren(...listed.map(event => this.#item(event, state)));
      $("events").children[centre - first]?.scrollIntoView({ block: "nearest" });
    }
    $("count").textContent = `${shown.length} listed; ${this.visible.filter(FILTERS.open).length} not yet reviewed`;
  }

  #item(event, state) {
    const item = element("li", `${timeOfDay(state, event.onset_s)} `, `${event.kind} ${event.status}`);
    item.append(element("i", statusOf(event)), element("b", titleOf(event)));
    const length = event.duration_s >= 1 && `${Math.round(event.duration_s)} s`;
    const details = [length, event.group > 0 && `group ${event.group}`, event.kind !== "note" && event.note, event.channels.join(", ")];
    item.append(element("small", details.filter(Boolean).join("; ")));
    if (event === this.current) item.setAttribute("aria-current", "true");
    const key = keyOf(event);
    item.onclick = () => this.choose(this.all.find(other => keyOf(other) === key));
    return item;
  }
}
