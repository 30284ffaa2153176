// An RP2040 from one reset to the next: rp2040js, with what it lacks to run MicroPython and to time it.
import { RP2040 } from "rp2040js";

export const FLASH_START = 0x10000000;
export const FLASH_BYTES = 2 << 20;
const ROM_END = 0x4000;
const ROM_TABLE_POINTER = 0x14;

// The cache in front of the flash: 16 kB, two ways, lines of 8 bytes (RP2040 datasheet, 2.6.3.2).
const CACHE_SETS = 1024;
const MISS_CYCLES = 56;

// Typical for a W25Q16JV. Interrupts are off meanwhile.
const ERASE_4_KB_NS = 45e6;
const PROGRAM_256_BYTES_NS = 0.4e6;

const ROSC = 0x40060;
const RANDOM_BIT = 0x1c;
const SECOND_CORE_FIFO = [0x50, 0x58]; // a soft reset waits there for a word from that core
const TIMER = 0x40054;
const WATCHDOG = 0x40058;

let randomState = 1; // seeded, so that a run can be repeated; it runs on through resets

function randomBit() {
  randomState = (randomState * 48271) % 0x7fffffff;
  return (randomState >> 8) & 1;
}

export class Chip extends RP2040 {
  // `timerLeadNs` is what the timer reads at the reset, so that a run can cross the tick counters' wrap.
  constructor(rom, flash, timerLeadNs) {
    super();
    this.sram16 = new Uint16Array(this.sram.buffer);
    this.sram32 = new Int32Array(this.sram.buffer);
    this.flash32 = new Int32Array(this.flash.buffer);
    this.stallCycles = 0;
    this.recentLines = new Int32Array(CACHE_SETS);
    this.olderLines = new Int32Array(CACHE_SETS);
    this.logger = this.quietLogger();
    this.loadBootrom(rom);
    this.flash.set(flash);
    this.watchdog = this.peripherals[WATCHDOG];
    this.romCalls = this.flashCalls();
    this.peripherals[ROSC].readUint32 = (offset) => (offset === RANDOM_BIT ? randomBit() : 0xffffffff);
    const readSio = this.sio.readUint32.bind(this.sio);
    this.sio.readUint32 = (offset) => (SECOND_CORE_FIFO.includes(offset) ? 0xffffffff : readSio(offset));
    const clock = this.clock;
    this.peripherals[TIMER].clock = {
      get nanos() {
        return Math.floor(clock.nanos / 1000) * 1000 + timerLeadNs; // whole microseconds, or its alarms ring early
      },
    };
    this.onBreak = () => {
      throw new Error(`the processor stopped at a breakpoint near 0x${this.core.PC.toString(16)}`);
    };
    this.core.PC = FLASH_START;
  }

  // One instruction. Returns its cycles, with any wait for the flash.
  execute() {
    const core = this.core;
    if (core.registers[15] < ROM_END) this.serveRomCall();
    const cycles = core.executeInstruction() + this.stallCycles;
    this.stallCycles = 0;
    return cycles;
  }

  readUint8(address) {
    if (address >>> 24 === 0x10) this.useCache(address);
    return super.readUint8(address);
  }

  readUint16(address) {
    if (address >>> 24 === 0x10) this.useCache(address);
    return super.readUint16(address);
  }

  readUint32(address) {
    if (address >>> 24 === 0x10) this.useCache(address);
    return super.readUint32(address);
  }

  useCache(address) {
    const line = address >>> 3;
    const set = line & (CACHE_SETS - 1);
    const recent = this.recentLines[set];
    if (recent === line) return;
    if (this.olderLines[set] !== line) this.stallCycles += MISS_CYCLES;
    this.olderLines[set] = recent;
    this.recentLines[set] = line;
  }

  serveRomCall() {
    const core = this.core;
    const call = this.romCalls.get(core.PC);
    if (call) {
      call(...core.registers);
      core.PC = core.LR & ~1;
    }
  }

  // rp2040js has no flash chip behind its SSI, so we stand in for the ROM's routines, by their addresses.
  flashCalls() {
    const nothing = () => {};
    const byCode = {
      IF: nothing,
      EX: nothing,
      CX: nothing,
      FC: () => {
        this.recentLines.fill(0);
        this.olderLines.fill(0);
      },
      RE: (offset, count) => {
        this.flash.fill(0xff, offset, offset + count);
        this.stallCycles += (count / 4096) * ERASE_4_KB_NS * (this.clkSys / 1e9);
      },
      RP: (offset, source, count) => {
        for (let at = 0; at < count; at++) this.flash[offset + at] &= this.readUint8(source + at);
        this.stallCycles += (count / 256) * PROGRAM_256_BYTES_NS * (this.clkSys / 1e9);
      },
    };
    const calls = new Map();
    for (let entry = this.readUint16(ROM_TABLE_POINTER); this.readUint16(entry); entry += 4) {
      const call = byCode[String.fromCharCode(this.readUint8(entry), this.readUint8(entry + 1))];
      if (call) calls.set(this.readUint16(entry + 2) & ~1, call);
    }
    return calls;
  }

  quietLogger() {
    return {
      debug() {},
      warn() {},
      info: (_part, message) => {
        if (message === "SEV") this.core.eventRegistered = true; // rp2040js only logs this instruction
      },
      error(part, message) {
        throw new Error(`${part}: ${message}`);
      },
    };
  }
}

// The flash as a UF2 file leaves it.
export function flashFromUf2(file) {
  const flash = new Uint8Array(FLASH_BYTES).fill(0xff);
  for (let block = 0; block + 512 <= file.length; block += 512) {
    const offset = file.readUInt32LE(block + 12) - FLASH_START;
    flash.set(file.subarray(block + 32, block + 32 + file.readUInt32LE(block + 16)), offset);
  }
  return flash;
}
