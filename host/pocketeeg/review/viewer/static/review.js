// The review: what is chosen, and what each verdict, the slider, the diary and the conclusion do to it.
import { $, ask } from "./common.js";
import { Events, keyOf } from "./events.js";
import { Groups } from "./groups.js";
import { Queue } from "./queue.js";

const TYPING_PAUSE_MS = 600, MAX_WARNINGS = 3;

export class Review {
  showsGroups = false;
  #inQueue = false; // then a verdict leads on to the next entry
  #stored = null;
  #requests = 0;
  #saving = Promise.resolve();

  // `page` has goToEvent(event), draw(), attempt(kind, work, prefix), showProblem(kind, text), and the `state`.
  constructor(page) {
    this.page = page;
    this.events = new Events(event => {
      this.#inQueue = false;
      this.showGroups(false);
      page.goToEvent(event);
    });
    this.groups = new Groups(this.events, (action, number, onsetS) => {
      this.#open({ number });
      if (action === "open") this.openMembers(onsetS);
      else if (action !== "choose") this.decide(`${action}ed`);
    });
    this.queue = new Queue(this.events, this.groups, entry => this.#open(entry));
    this.#connect();
  }

  get #currentKey() {
    return this.showsGroups ? `group${this.groups.number}` : this.events.current && keyOf(this.events.current);
  }

  get canResume() {
    return Boolean(this.#stored?.is_whole) && this.events.all.some(event => event.status);
  }

  async load() {
    const request = ++this.#requests, stored = await ask("review");
    if (request !== this.#requests) return;
    if (!this.#stored) {
      for (const id of ["conclusion", "reader"]) $(id).value = stored[id];
      this.events.lowestScore = stored.lowest_score;
    }
    this.#stored = stored;
    this.events.set(stored.events);
    this.groups.set(stored.groups);
    const scores = stored.events.map(event => event.score).filter(Number.isFinite), lowest = this.events.lowestScore;
    const [least, most] = [Math.min, Math.max].map(pick => scores.reduce((a, b) => pick(a, b), scores[0] ?? 0));
    Object.assign($("score"), { min: Math.floor(least), max: Math.ceil(Math.max(most, lowest)), value: lowest, disabled: !scores.length });
  }

  draw(view) {
    const { events, groups, page } = this, hidden = events.all.filter(event => events.isUnderScore(event)).length;
    events.list(view, page.state);
    this.queue.list(this.#currentKey, page.state, this.#stored?.is_whole);
    $("hidden").textContent = hidden ? `${hidden} flags under ${events.lowestScore} are hidden` : "No flag is hidden";
    $("undo").disabled = !this.#stored?.can_undo;
    for (const [id, allowed] of Object.entries(this.#allowed)) $(id).disabled = !allowed;
    $("forget").textContent = !this.showsGroups && events.current?.status === "added" ? "Delete" : "Clear";
    if (!this.showsGroups) return;
    groups.draw(page.state);
    page.attempt("averages", () => groups.fetchAverages(() => groups.draw(page.state)));
  }

  showGroups(shows) {
    this.showsGroups = $("traces").hidden = $("to_groups").ariaPressed = shows;
    $("groups").hidden = $("to_traces").ariaPressed = !shows;
    if (shows) this.groups.number ??= this.groups.shown[0]?.group ?? null;
    this.page.draw();
    if (shows) this.groups.choose(this.groups.number);
  }

  proceed() {
    this.queue.openNext(this.#currentKey);
  }

  openMembers(onsetS) {
    const members = this.groups.members(this.groups.number);
    if (!this.showsGroups || !members.length) return;
    $("shown").value = `group${this.groups.number}`;
    this.events.filter();
    this.events.choose(members.find(event => event.onset_s === onsetS) ?? members[0]);
  }

  // An empty status takes the verdict back.
  async decide(status) {
    if (!this.#allowed[{ accepted: "accept", rejected: "reject", "": "forget" }[status]]) return;
    // The queue moves on by itself, so a quick second key would judge an event whose page is not yet drawn.
    if (this.#inQueue && !this.showsGroups && $("traces").ariaBusy === "true") return;
    const key = this.#currentKey, event = this.events.current;
    const [path, body] = this.showsGroups ? ["decide_group", { group: this.groups.number, lowest_score: this.events.lowestScore, status }]
      : status ? ["decide", { ...event, status }] : ["forget", event];
    const isSaved = await this.save(path, body);
    if (isSaved && status && (this.#inQueue || this.showsGroups) && key === this.#currentKey) this.proceed();
  }

  // Shows what was taken back, as the queue has moved on since.
  async undo() {
    const undone = await this.save("undo", {});
    const event = undone && this.events.visible.find(event => event.kind === undone.kind && Math.round(1000 * event.onset_s) === undone.onset_ms);
    if (!event || undone.list === "diary") return;
    if (undone.list === "with_group") this.#open({ number: event.group });
    else if (event.kind === "spike") this.events.choose(event);
    else this.#open({ event });
  }

  // In the order asked. Resolves to the reply, or to nothing if it failed.
  save(path, body) {
    $("saved").textContent = "Saving…";
    return this.#saving = this.#saving.then(async () => {
      let reply;
      await this.page.attempt("save", async () => {
        reply = await ask(path, body);
        if (path !== "remark") await this.load();
      }, "Not saved: ");
      $("saved").textContent = reply ? `Saved in ${this.page.state.review_file}.` : "Not saved.";
      $("finishing_saved").textContent = $("saved").textContent;
      this.page.draw();
      return reply;
    });
  }

  finish() {
    const left = this.queue.entries.filter(entry => entry.isLeft).length;
    $("unfinished").textContent = !this.#stored?.is_whole ? "The analysis has not finished, so the report will lack its events."
      : left ? `The queue has ${left} left, which the report will list as not reviewed.` : "";
    $("finishing_saved").textContent = "";
    $("finishing").showModal();
  }

  get #allowed() {
    if (!this.showsGroups) return this.events.allowed;
    const members = this.groups.number === null ? [] : this.groups.members(this.groups.number);
    return { accept: members.length > 0, reject: members.length > 0, forget: members.some(event => event.status) };
  }

  #open({ event, number }) {
    if (event) this.events.choose(event);
    else {
      this.groups.number = number;
      this.events.current = null;
      this.showGroups(true);
    }
    this.#inQueue = true;
  }

  #connect() {
    $("score").oninput = () => {
      this.events.lowestScore = $("score").value === $("score").min ? 0 : +$("score").value;
      this.page.draw();
    };
    $("score").onchange = () => this.save("remark", { lowest_score: this.events.lowestScore });
    $("score").onpointerup = () => $("score").blur(); // the arrow keys go back to paging

    let pause;
    const saveText = () => {
      clearTimeout(pause);
      return this.save("remark", { conclusion: $("conclusion").value, reader: $("reader").value });
    };
    for (const id of ["conclusion", "reader"]) {
      $(id).oninput = () => { clearTimeout(pause); pause = setTimeout(saveText, TYPING_PAUSE_MS); };
      $(id).onchange = saveText;
    }
    // These hold the conclusion or the latest verdict, so they wait until all is saved.
    for (const link of $("finishing").querySelectorAll("a")) {
      link.onclick = async click => {
        click.preventDefault();
        await this.#saving;
        link.cloneNode().click();
      };
    }

    $("diary").onchange = () => {
      const [file] = $("diary").files, reader = new FileReader();
      if (!file) return;
      reader.onload = async () => {
        const reply = await this.save("diary", { name: file.name, base64: reader.result.split(",")[1] ?? "" });
        const warnings = reply?.warnings ?? [], more = warnings.length - MAX_WARNINGS;
        this.page.showProblem("diary", warnings.slice(0, MAX_WARNINGS).join(" ") + (more > 0 ? ` There are ${more} more warnings.` : ""));
      };
      reader.readAsDataURL(file);
      $("diary").value = "";
    };
  }
}
