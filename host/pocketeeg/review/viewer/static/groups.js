// The groups of spike flags, side by side.
import { $, ask, element } from "./common.js";
import { drawCard } from "./group_card.js";

const BUTTONS = { accept: "Accept", reject: "Reject", open: "Members" };

// One word if all the members agree, else how many have each verdict.
export function verdictOf(members) {
  const counts = ["accepted", "rejected", ""].map(status => [status, members.filter(event => event.status === status).length]);
  const present = counts.filter(([, count]) => count);
  return present.length === 1 ? present[0][0] : present.map(([status, count]) => `${count} ${status || "left"}`).join(", ");
}

export class Groups {
  all = [];
  number = null; // of the chosen one
  #cards = new Map();
  #averaging = false;

  // `act` takes the name of a button, or "choose", with the group's number and perhaps one member's onset.
  constructor(events, act) {
    Object.assign(this, { events, act });
  }

  set(all) {
    if (JSON.stringify(all) === JSON.stringify(this.all)) return;
    this.all = all;
    this.#cards = new Map(all.map(group => [group.group, this.#card(group)]));
    $("groups").replaceChildren(...[...this.#cards.values()].map(card => card.root));
    for (const option of [...$("shown").options].filter(option => option.value.startsWith("group"))) option.remove();
    $("shown").append(...all.map(group => new Option(group.title, `group${group.group}`)));
  }

  get shown() {
    return this.all.filter(group => this.members(group.group).length);
  }

  members(number) {
    return this.events.visible.filter(event => event.group === number);
  }

  choose(number) {
    this.number = number;
    this.#cards.get(number)?.root.scrollIntoView({ block: "nearest" });
  }

  step(direction) {
    const shown = this.shown, group = shown[shown.findIndex(group => group.group === this.number) + direction];
    if (group) this.act("choose", group.group);
  }

  draw(state) {
    $("groups").dataset.empty = state.busy && !this.all.length ? "The groups come when the spikes have been analysed." : "There are no spike flags.";
    for (const [number, card] of this.#cards) {
      const members = this.members(number), verdict = verdictOf(members), hidden = this.events.all.filter(event => event.group === number).length - members.length;
      card.root.className = ["accepted", "rejected"].includes(verdict) ? verdict : "";
      card.root.ariaCurrent = number === this.number ? "true" : null;
      card.verdict.textContent = verdict;
      card.facts.textContent = factsOf(card.group, members.length, hidden);
      // The server leaves the same flags out of the average.
      card.wanted = `${this.events.lowestScore} ${members.filter(event => event.with_group || event.status !== "rejected").length}`;
      const signature = [card.averagedFor, members.length, card.canvas.clientWidth].join();
      if (signature !== card.drawn) Object.assign(card, { drawn: signature, onsetAt: drawCard(card.canvas, card.average, members, state) });
    }
  }

  // One request at a time, the chosen group first, until every average fits the flags that are shown.
  async fetchAverages(redraw) {
    if (this.#averaging) return;
    this.#averaging = true;
    try {
      const isStale = card => card && card.wanted !== card.averagedFor;
      for (let card; (card = [this.#cards.get(this.number), ...this.#cards.values()].find(isStale));) {
        const wanted = card.wanted;
        card.average = await ask(`average?group=${card.group.group}&lowest_score=${this.events.lowestScore}`);
        card.averagedFor = card.canvas.dataset.shown = wanted;
        card.canvas.title = card.average ? `Voltages are ${card.average.reference}. Click a single event to open it.` : "";
        redraw();
      }
    } finally {
      this.#averaging = false;
    }
  }

  #card(group) {
    const card = { group, root: element("article"), verdict: element("i"), facts: element("p"), canvas: element("canvas") };
    const buttons = element("div", "", "group");
    for (const [name, text] of Object.entries(BUTTONS)) {
      buttons.append(Object.assign(element("button", text), { onclick: click => { click.stopPropagation(); this.act(name, group.group); } }));
    }
    Object.assign(card.canvas, { role: "img", ariaLabel: "The average, single events, a voltage map and the times of day" });
    card.root.append(card.verdict, element("h2", group.title), card.facts, card.canvas, buttons);
    card.root.onclick = click => {
      const onsetS = click.target === card.canvas ? card.onsetAt(click.offsetX, click.offsetY) : undefined;
      this.act(onsetS === undefined ? "choose" : "open", group.group, onsetS);
    };
    return card;
  }
}

function factsOf(group, count, hidden) {
  const flags = `${count} flag${count === 1 ? "" : "s"}${hidden ? ` (${hidden} hidden)` : ""}`;
  if (group.looks_like === "strays") return `${flags}, unlike each other: open the members`;
  return `${flags}, ${Math.round(group.amplitude_uv)} µV, ${group.width_ms} ms wide, consistency ${group.consistency}`;
}
