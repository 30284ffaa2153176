// The page's state, and what each key and click does to it.
import { $, ask, bytesOf, clock } from "./common.js";
import { showDevice } from "./device.js";
import { Review } from "./review.js";
import { drawStrip, spectrogramImage, stripTimeAt } from "./strip.js";
import { drawTraces, isPress, timeAt } from "./traces.js";

const LIVE_POLL_MS = 100, FILE_POLL_MS = 500;
const LIVE_DELAY_S = 0.5; // the filters settle in this time

let state, page, selection = null, following = false, loading = false, stale = false, revision = null;
let isUntouched = true; // until the reader's first key or click
let strip = { gaps_s: [] };
const view = { start_s: 0, length_s: 10 };
const review = new Review({ goToEvent, draw, attempt, showProblem, get state() { return state; } }), { events, groups } = review;
const problems = {};

// Each kind of work shows its own failure until it next succeeds.
async function attempt(kind, work, prefix = "") {
  try {
    await work();
    showProblem(kind, "");
  } catch (error) {
    showProblem(kind, prefix + error.message);
  }
}

function showProblem(kind, text) {
  problems[kind] = text;
  $("problem").textContent = [...new Set([...Object.values(problems), state?.problem])].filter(Boolean).join(" ");
  $("problem").hidden = !$("problem").textContent;
}

function draw() {
  const shared = { state, view, selection, artefacts: strip.artefacts, events: events.visible, current: !review.showsGroups && events.current, gain: +$("gain").value };
  drawStrip($("strip"), strip, shared);
  if (page && !review.showsGroups) drawTraces($("traces"), page, shared);
  review.draw(view);
  if (document.activeElement !== $("time")) $("time").value = clock(view.start_s);
  $("follow").className = following ? "on" : "";
}

// One request at a time, so that a held key never builds a queue.
async function loadPage() {
  stale = true;
  if (loading) return;
  loading = $("traces").ariaBusy = true;
  while (stale) {
    stale = false;
    const asked = { ...view }, ids = ["montage", "high_pass_hz", "low_pass_hz", "notch_hz"];
    const query = new URLSearchParams([...Object.entries(asked), ...ids.map(id => [id, $(id).value])]);
    await attempt("page", async () => {
      const reply = await ask(`page?${query}`);
      page = { ...reply, view: asked, uv: new Float32Array(bytesOf(reply.uv).buffer) };
      draw();
      $("traces").dataset.shown = query;
    });
  }
  loading = $("traces").ariaBusy = false;
}

function goTo(startS, follow = false) {
  const lastS = state.live ? state.duration_s - LIVE_DELAY_S - view.length_s : Math.ceil(state.duration_s - view.length_s);
  following = follow && Boolean(state.live);
  view.start_s = Math.max(Math.min(startS, lastS), state.live?.earliest_s ?? 0);
  if (!following) selection = null;
  events.dropIfOffPage(view);
  return loadPage();
}

// A wearer presses after feeling something, so most of that page lies before the press.
function goToEvent(event) {
  goTo(Math.floor(event.onset_s - view.length_s * (isPress(event) ? 0.7 : event.duration_s > 2 ? 0.2 : 0.45)));
}

// Any way of moving in time leads from the groups to the traces.
function travel(startS, follow = false) {
  if (review.showsGroups) review.showGroups(false);
  return goTo(startS, follow);
}

async function poll() {
  await attempt("state", async () => {
    const first = !state, wasBusy = state?.busy, fresh = await ask("state");
    if (!first && fresh.review_file !== state.review_file) return location.reload(); // another viewer has the port now
    state = fresh;
    if (first) setUp();
    if (state.live) showDevice(state.live);
    $("busy").textContent = state.busy && `Analysing: ${state.busy}, ${Math.floor(100 * state.done)}%`;
    Object.assign($("done"), { value: state.done ?? 0, hidden: !state.busy });
    if (first || following) await goTo(state.live ? Infinity : 0, true);
    if (revision !== state.revision) {
      [strip] = await Promise.all([ask("strip"), review.load()]);
      strip.image = strip.spectrogram && spectrogramImage(strip.spectrogram);
      revision = state.revision;
      draw();
      if (isUntouched && review.canResume) {
        isUntouched = false;
        review.proceed();
      }
    } else if (wasBusy !== state.busy || (state.live && !following)) draw();
  });
  setTimeout(poll, following ? LIVE_POLL_MS : FILE_POLL_MS);
}

function turn(id, step, wrap = false) {
  const select = $(id), index = select.selectedIndex + step;
  select.selectedIndex = wrap ? index % select.length : Math.min(Math.max(index, 0), select.length - 1);
  select.onchange();
}

const actions = {
  back: () => travel(Math.ceil(view.start_s - view.length_s)),
  forward: () => travel(Math.floor(view.start_s + view.length_s)),
  follow: () => travel(Infinity, true),
  previous: () => review.showsGroups ? groups.step(-1) : events.step(-1, view),
  next: () => review.showsGroups ? groups.step(1) : events.step(1, view),
  accept: () => review.decide("accepted"),
  reject: () => review.decide("rejected"),
  forget: () => review.decide(""),
  undo: () => review.undo(),
  proceed: () => review.proceed(),
  to_traces: () => review.showGroups(false),
  to_groups: () => state.live || review.showGroups(true),
  finish: () => state.live || review.finish(),
  add_diary: () => $("diary").click(),
  help: () => $("keys").showModal(),
  add() {
    actions.to_traces();
    const middleS = Math.min(view.start_s + view.length_s / 2, state.duration_s);
    const [fromS, toS] = (selection ?? [middleS, middleS]).toSorted((a, b) => a - b);
    const fields = $("adding").firstElementChild.elements;
    Object.assign(fields.onset_s, { value: fromS.toFixed(3), max: state.duration_s });
    fields.duration_s.value = (toS - fromS).toFixed(3);
    $("adding").returnValue = fields.note.value = "";
    $("adding").showModal();
  },
};
const KEYS = {
  arrowleft: key => review.showsGroups ? groups.step(-1) : key.shiftKey ? goTo(view.start_s - 1) : actions.back(),
  arrowright: key => review.showsGroups ? groups.step(1) : key.shiftKey ? goTo(view.start_s + 1) : actions.forward(),
  arrowup: () => turn("gain", -1), arrowdown: () => turn("gain", 1), m: () => turn("montage", 1, true),
  pageup: actions.back, pagedown: actions.forward, home: () => travel(0), end: actions.follow,
  p: actions.previous, n: actions.next, a: actions.accept, r: actions.reject, u: actions.forget, e: actions.add, "?": actions.help,
  " ": actions.proceed, z: actions.undo, f: actions.finish, enter: () => review.openMembers(),
  g: () => review.showsGroups ? actions.to_traces() : actions.to_groups(),
};
const UNREPEATED = [actions.accept, actions.reject, actions.undo]; // a held key would run through the queue unseen

function setUp() {
  document.title = $("name").textContent = state.name;
  $("stamp").textContent = state.stamp;
  for (const link of document.querySelectorAll("a[download]")) link.download = `${state.name}_${link.getAttribute("href")}`;
  for (const id of ["screens", "finish", "add_diary"]) $(id).hidden = Boolean(state.live);
  $("export").hidden = !state.live;
  $("follow").hidden = !state.live;
  const hz = value => value ? `${value} Hz` : "off";
  const bipolar = name => ["longitudinal", "transverse"].includes(name) ? `${name} bipolar` : name;
  const choices = {
    montage: [state.montages, state.montages.includes("longitudinal") ? "longitudinal" : "referential", name => name === "referential" ? "as recorded" : bipolar(name)],
    gain: [[1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 200, 500, 2000, 10000], 10, String],
    high_pass_hz: [[0, 0.1, 0.3, 0.5, 1, 1.6, 5], 0.5, hz],
    low_pass_hz: [[15, 30, 40, 70, 100, 0], 70, hz],
    notch_hz: [[0, 50, 60], state.notch_hz, hz],
    length_s: [[2, 5, 10, 15, 20, 30, 60], 10, value => `${value} s`],
  };
  for (const [id, [values, chosen, textOf]] of Object.entries(choices)) {
    $(id).append(...values.map(value => new Option(textOf(value), value, false, value === chosen)));
    $(id).onchange = () => {
      $(id).blur(); // the arrow keys go back to paging
      view.length_s = +$("length_s").value;
      goTo(view.start_s, following);
    };
  }
  $("shown").onchange = () => { $("shown").blur(); events.current = null; events.filter(); draw(); };
  for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
  $("time").onchange = () => {
    const timeS = $("time").value.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
    $("time").blur();
    travel(Number.isFinite(timeS) ? timeS : view.start_s);
  };
  $("adding").onclose = () => {
    const fields = $("adding").firstElementChild.elements;
    if ($("adding").returnValue !== "add") return;
    const times = { onset_s: +fields.onset_s.value, duration_s: +fields.duration_s.value };
    events.current = { kind: fields.kind.value, ...times, channels: [], note: fields.note.value, status: "added" };
    selection = null;
    review.save("decide", events.current);
  };
  $("strip").onpointerdown = $("strip").onpointermove = pointer => {
    if (pointer.buttons === 1) travel(Math.round(stripTimeAt($("strip"), pointer.offsetX, state.duration_s) - view.length_s / 2));
  };
  $("traces").onpointerdown = $("traces").onpointermove = pointer => {
    if (pointer.buttons !== 1 || !page) return;
    const timeS = timeAt($("traces"), pointer.offsetX, page.view);
    selection = [pointer.type === "pointerdown" || !selection ? timeS : selection[0], timeS];
    following = false;
    draw();
  };
  onkeydown = key => {
    const action = KEYS[key.key.toLowerCase()], isChord = key.altKey || ((key.ctrlKey || key.metaKey) && action !== actions.undo);
    const owners = [" ", "Enter"].includes(key.key) ? ", button, a" : /^(Arrow|Home|End|Page)/.test(key.key) ? ", #score" : "";
    isUntouched = false;
    if (!action || isChord || key.target.closest(`input:not(#score), select, dialog[open]${owners}`)) return;
    key.preventDefault();
    if (!key.repeat || !UNREPEATED.includes(action)) action(key);
  };
  onpointerdown = () => { isUntouched = false; };
  // Else Space would press the last button clicked again.
  onpointerup = pointer => { if (!pointer.target.closest?.("dialog")) pointer.target.closest?.("button")?.blur(); };
  new ResizeObserver(draw).observe($("traces").parentElement);
}

poll();
