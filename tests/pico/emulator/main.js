// Runs a Pico until the rig closes its pipe. The one argument is the JSON that ../emulated.py writes.
import { createHash } from "node:crypto";
import { openSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import { Chip, FLASH_BYTES, flashFromUf2 } from "./chip.js";
import { Meter } from "./meter.js";
import { JsonPipe } from "./pipes.js";
import { runQuickly, shareRegisters } from "./quick_core.js";
import { UsbHost } from "./usb_host.js";
import { Wiring } from "./wiring.js";

const WATCHDOG_REASON = 1;
const FREE_SCRATCH_WORDS = 4; // the boot ROM takes the others as orders
const setup = JSON.parse(process.argv[2]);
const rig = new JsonPipe(setup.command_fd, setup.answer_fd);
const models = new JsonPipe(setup.from_models_fd, setup.to_models_fd);
const clockFile = openSync(setup.clock_path, "r+");
const meter = new Meter();
const cable = { state: setup.cable };
const sleeper = new Int32Array(new SharedArrayBuffer(4));
let resets = 0;
let board = null;
let dueMs = 0;
let pauseAtS = setup.paced ? Infinity : 0;

// `scratch` is what the watchdog's registers kept through its reset, and is null when the power comes on.
function boot(flash, startNs, scratch) {
  const chip = new Chip(setup.rom, flash, startNs ? 0 : setup.timer_lead_ns);
  const started = { chip, resetting: false, wiring: new Wiring(chip, models, startNs) };
  started.host = new UsbHost(chip, setup.terminal_fd, cable);
  chip.watchdog.reason = scratch ? WATCHDOG_REASON : 0;
  if (scratch) chip.watchdog.scratchData.set(scratch.subarray(0, FREE_SCRATCH_WORDS));
  chip.watchdog.onWatchdogTrigger = () => {
    chip.watchdog.alarm.enable = false; // or it would ring again at once, for ever
    started.resetting = true;
  };
  shareRegisters(chip.core);
  meter.watch(chip);
  return started;
}

function runUntil(endNs) {
  const { chip } = board;
  const { core, clock } = chip;
  const startNs = clock.nanos;
  let asleepNs = 0;
  while (clock.nanos < endNs && !board.resetting) {
    const untilEventNs = Math.min(endNs - clock.nanos, clock.nextAlarm ? clock.nanosToNextAlarm : Infinity);
    if (core.waiting) {
      asleepNs += untilEventNs;
      clock.tick(untilEventNs);
    } else {
      const cycleNs = (1e9 / chip.clkSys) * setup.slowdown;
      const mayHurry = setup.short_cut && !core.interruptsUpdated;
      const cycles = mayHurry ? runQuickly(chip, Math.ceil(untilEventNs / cycleNs), meter) : 0;
      clock.tick((cycles || chip.execute()) * cycleNs);
      const sp = core.registers[13];
      if (sp < meter.lowestSp) meter.lowestSp = sp;
    }
  }
  meter.asleepNs += asleepNs;
  meter.awakeNs += clock.nanos - startNs - asleepNs;
}

const commands = {
  clear_meter: () => meter.clear(),
  read_meter: () => ({ ...meter.read(), resets, clock_hz: board.chip.clkSys }),
  cable: (state, afterPackets) => {
    Object.assign(cable, { nextState: state, afterPackets });
    if (!afterPackets) cable.state = state;
  },
  do: (name, value) => board.wiring.ask("do", name, value),
  cut_power: (seconds) => {
    const backNs = board.wiring.nowNs() + Math.round(seconds * 1e9);
    board.wiring.ask("lose_power");
    board = boot(board.chip.flash.subarray(0, FLASH_BYTES), backNs, null);
    showTime();
  },
  report: () => board.wiring.ask("report"),
  save_flash: (path) => writeFileSync(path, board.chip.flash.subarray(0, FLASH_BYTES)),
  digest_memory: () => createHash("sha256").update(board.chip.sram).digest("hex"),
  run_until: (seconds) => void (pauseAtS = seconds),
};

function showTime() {
  writeSync(clockFile, new Float64Array([board.wiring.nowNs() / 1e9]), 0, 8, 0);
}

function serveRig() {
  do {
    const command = rig.receive();
    if (command) rig.send(commands[command[0]](...command.slice(1)) ?? null);
    else if (board.wiring.nowNs() / 1e9 >= pauseAtS) Atomics.wait(sleeper, 0, 0, 1);
  } while (board.wiring.nowNs() / 1e9 >= pauseAtS);
}

// The host's programs take real time to think, so the board must never run faster than that.
function keepToRealTime() {
  const nowMs = performance.now();
  dueMs = Math.max(dueMs + 1, nowMs - 20);
  if (dueMs > nowMs + 2) Atomics.wait(sleeper, 0, 0, dueMs - nowMs);
}

const image = readFileSync(setup.image_path);
board = boot(setup.image_path.toLowerCase().endsWith(".uf2") ? flashFromUf2(image) : image, 0, null);
for (;;) {
  serveRig();
  runUntil(board.chip.clock.nanos + 1e6);
  if (board.resetting) {
    resets++;
    board.wiring.ask("wait");
    board = boot(board.chip.flash.subarray(0, FLASH_BYTES), board.wiring.nowNs(), board.chip.watchdog.scratchData);
  }
  board.host.frame();
  showTime();
  if (setup.paced) keepToRealTime();
}
