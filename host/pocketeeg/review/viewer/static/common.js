// What the other modules share: requests, times and canvases.

export const INK = "#1c2733", QUIET = "#55616d", GREY = "#c9ced4", BLUE = "#1f62a8";
export const LABELS_PX = 92;

export const $ = id => document.getElementById(id);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export async function ask(path, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await fetch(path, options).catch(() => { throw new Error("The viewer has stopped. Start it again."); });
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}

export function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

export function clock(timeS) {
  const whole = Math.floor(Math.abs(timeS) + 1e-6), two = value => String(Math.floor(value) % 60).padStart(2, "0");
  return `${timeS < 0 ? "-" : ""}${Math.floor(whole / 3600)}:${two(whole / 60)}:${two(whole)}`;
}

// The start has no zone, so it is handled as UTC, and daylight saving comes from the recording's own clock changes.
export function wallClock({ start, clock_changes }, timeS) {
  const shownS = clock_changes.reduce((sum, [onsetS, shiftS]) => sum + (onsetS <= timeS ? shiftS : 0), timeS);
  return start ? new Date(Date.parse(start + "Z") + 1000 * shownS).toISOString().slice(0, 19).replace("T", " ") : "";
}

export function timeOfDay(state, timeS) {
  return state.start ? wallClock(state, timeS).slice(11) : clock(timeS);
}

export function colourOf(event) {
  if (event.status === "rejected" || event.set_aside) return "#a3acb5";
  return { spike: "#d98200", seizure: "#8b3fb0", rhythm: "#8b3fb0", press: BLUE, diary: BLUE }[event.kind] ?? QUIET;
}

// A cleared context that draws in CSS pixels, sharp on any screen.
export function freshContext(canvas, height) {
  canvas.style.height = `${height}px`;
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "bevel" });
}

export function write(context, text, x, y, colour, textAlign = "left", maxWidth = undefined) {
  Object.assign(context, { fillStyle: colour, textAlign }).fillText(text, x, y, maxWidth);
}

export function fill(context, colour, globalAlpha, ...rectangle) {
  Object.assign(context, { fillStyle: colour, globalAlpha }).fillRect(...rectangle);
  context.globalAlpha = 1;
}

// The pen lifts where y is NaN.
export function line(context, colour, count, xOf, yOf) {
  context.beginPath();
  for (let index = 0, down = false; index < count; index++) {
    const y = yOf(index);
    if (down && y === y) context.lineTo(xOf(index), y);
    else if (y === y) context.moveTo(xOf(index), y);
    down = y === y;
  }
  Object.assign(context, { strokeStyle: colour }).stroke();
}
