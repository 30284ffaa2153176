// Messages in JSON, and reads that do not wait, on the descriptors that the rig passes in.
import { readSync, writeSync } from "node:fs";

const scratch = Buffer.alloc(65536);
export const HUNG_UP = Symbol("hung up");

// What has arrived, which may be nothing, or HUNG_UP.
export function readSome(descriptor, limitBytes = scratch.length) {
  const depth = Error.stackTraceLimit;
  Error.stackTraceLimit = 0; // an empty pipe is an exception, a thousand times a second
  try {
    const count = readSync(descriptor, scratch, 0, limitBytes, null);
    return count ? scratch.subarray(0, count) : HUNG_UP;
  } catch (error) {
    return error.code === "EAGAIN" ? scratch.subarray(0, 0) : HUNG_UP;
  } finally {
    Error.stackTraceLimit = depth;
  }
}

export class JsonPipe {
  constructor(input, output) {
    this.input = input;
    this.output = output;
    this.text = "";
  }

  // With its length in front, because MicroPython reads a line one system call to a byte.
  send(message) {
    const text = JSON.stringify(message);
    writeSync(this.output, String(text.length).padStart(8) + text);
  }

  // The next message; null if the descriptor does not block and has none. Ends the process if the peer has gone.
  receive() {
    while (!this.text.includes("\n")) {
      const data = readSome(this.input);
      if (data === HUNG_UP) process.exit();
      if (!data.length) return null;
      this.text += data.toString();
    }
    const end = this.text.indexOf("\n");
    const message = JSON.parse(this.text.slice(0, end));
    this.text = this.text.slice(end + 1);
    return message;
  }
}
