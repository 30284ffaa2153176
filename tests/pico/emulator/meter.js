// What the firmware costs: time awake, time in the pins' interrupt, and stack.

const STACK_TOP = 0x20042000;
const PINS_INTERRUPT = 16 + 13;
const PENDSV = 14; // the only handler that others can interrupt

export class Meter {
  constructor() {
    this.clear();
  }

  clear() {
    this.awakeNs = this.asleepNs = 0;
    this.interruptsNs = [];
    this.threadBytes = 0;
    this.handlerBytes = new Map();
  }

  // Follows a core's exceptions. Whoever runs the core keeps `lowestSp` up to date.
  watch(chip) {
    const core = chip.core;
    const [enter, leave] = [core.exceptionEntry.bind(core), core.exceptionReturn.bind(core)];
    this.lowestSp = STACK_TOP;
    this.active = [];
    core.exceptionEntry = (number) => {
      this.noteDepth();
      this.active.push({ number, entrySp: core.SP, entryNs: chip.clock.nanos });
      enter(number);
    };
    core.exceptionReturn = (how) => {
      this.noteDepth();
      const { number, entryNs } = this.active.pop();
      if (number === PINS_INTERRUPT) this.interruptsNs.push(chip.clock.nanos - entryNs);
      leave(how);
    };
  }

  noteDepth() {
    const handler = this.active.at(-1);
    if (handler) {
      const bytes = Math.max(this.handlerBytes.get(handler.number) ?? 0, handler.entrySp - this.lowestSp);
      this.handlerBytes.set(handler.number, bytes);
    } else {
      this.threadBytes = Math.max(this.threadBytes, STACK_TOP - this.lowestSp);
    }
    this.lowestSp = STACK_TOP;
  }

  // The stack is the worst case, seen or not: the deepest handlers on top of the deepest call.
  read() {
    this.noteDepth();
    const others = [...this.handlerBytes].filter(([number]) => number !== PENDSV).map(([, bytes]) => bytes);
    const interruptBytes = (this.handlerBytes.get(PENDSV) ?? 0) + Math.max(0, ...others);
    const timesUs = this.interruptsNs.map((ns) => ns / 1000).sort((a, b) => a - b);
    return {
      seconds: (this.awakeNs + this.asleepNs) / 1e9,
      busy: this.awakeNs / (this.awakeNs + this.asleepNs),
      interrupts: timesUs.length,
      median_interrupt_us: timesUs[timesUs.length >> 1] ?? 0,
      longest_interrupt_us: timesUs.at(-1) ?? 0,
      stack_bytes: this.threadBytes + interruptBytes,
      interrupt_stack_bytes: interruptBytes,
    };
  }
}
