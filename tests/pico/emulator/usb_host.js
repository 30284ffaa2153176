// A computer at the other end of the cable. Its serial port is a pseudo-terminal, and DTR is whether that is open.
import { writeSync } from "node:fs";
import { USBCDC } from "rp2040js";
import { HUNG_UP, readSome } from "./pipes.js";

const PACKET_NS = 125_000; // a full packet takes 50 us, and a host does not ask again at once
const SUSPEND_AFTER_FRAMES = 3;

const SOF_RD = 0x48;
const SIE_STATUS = 0x50;
const SUSPENDED = 1 << 4;
const RESUMED = 1 << 11;
const FRAME_INTERRUPT = 1 << 17;
const BUFFER_CONTROL = 0x80;
const AVAILABLE = 1 << 10;
const FULL = 1 << 15;
const LENGTH_MASK = 0x3ff;

export class UsbHost {
  // `cable` outlives a reset. Its `state` is "in", "out", or "asleep" for a sleeping computer.
  constructor(chip, terminal, cable) {
    this.chip = chip;
    this.usb = chip.usbCtrl;
    this.terminal = terminal;
    this.cable = cable;
    this.enabled = this.portOpen = false;
    this.silentFrames = 0;
    this.unread = Buffer.alloc(0);
    this.packetAlarm = chip.clock.createAlarm(() => this.takePacket());
    this.forgetDevice();
    this.usb.onUSBEnabled = () => (this.enabled = true);
    this.completeController();
  }

  // Call every millisecond.
  frame() {
    const data = readSome(this.terminal, this.toDevice.length < 4096 ? 4096 : 1);
    this.portOpen = data !== HUNG_UP;
    if (this.cable.state === "out" && this.serial) this.forgetDevice();
    if (!this.enabled) return;
    if (this.cable.state !== "in") {
      if (++this.silentFrames === SUSPEND_AFTER_FRAMES) this.signal(SUSPENDED);
      return;
    }
    if (!this.serial) this.enumerate();
    else if (this.silentFrames >= SUSPEND_AFTER_FRAMES) this.signal(RESUMED);
    this.silentFrames = 0;
    this.usb.sofFrameNumber++;
    this.usb.intRaw |= FRAME_INTERRUPT;
    this.usb.checkInterrupts();
    if (!this.configured) return;
    if (this.portOpen !== this.dtr && !this.controlBusy) {
      this.dtr = this.portOpen;
      this.controlBusy = true;
      this.serial.cdcSetControlLineState(this.dtr ? 3 : 0);
    }
    if (this.portOpen && data.length) this.toDevice = Buffer.concat([this.toDevice, data]);
    this.givePacket();
    this.deliver();
    this.takePacket();
  }

  forgetDevice() {
    this.serial = null;
    this.configured = this.dtr = this.controlBusy = this.deviceListens = false;
    this.offeredAt = null;
    this.toDevice = Buffer.alloc(0);
  }

  // At once, where a computer takes 100 ms or more: so the firmware meets a host as early as it ever could.
  enumerate() {
    const usb = this.usb;
    const serial = (this.serial = new USBCDC(usb));
    const onControl = usb.onEndpointWrite;
    usb.onEndpointWrite = (endpoint, data) => {
      this.controlBusy = false;
      if (!this.configured) onControl(endpoint, data);
    };
    serial.onDeviceConnected = () => (this.configured = this.dtr = this.controlBusy = true);
    usb.onEndpointRead = (endpoint) => {
      if (endpoint === serial.outEndpoint) this.deviceListens = true;
      this.givePacket();
    };
    usb.resetDevice();
  }

  givePacket() {
    if (!(this.deviceListens && this.toDevice.length && this.cable.state === "in")) return;
    this.deviceListens = false;
    this.usb.endpointReadDone(this.serial.outEndpoint, this.toDevice.subarray(0, 64), PACKET_NS / 1000);
    this.toDevice = this.toDevice.subarray(64);
  }

  // A packet stays in the device until an open port has room for it.
  takePacket() {
    if (this.offeredAt === null || this.cable.state !== "in" || !this.dtr || this.unread.length) return;
    const memory = this.chip.usbDPRAMView;
    const control = memory.getUint32(this.offeredAt, true);
    const start = this.usb.getEndpointBufferOffset(this.serial.inEndpoint, false);
    this.unread = Buffer.from(this.chip.usbDPRAM.slice(start, start + (control & LENGTH_MASK)));
    memory.setUint32(this.offeredAt, control & ~(AVAILABLE | FULL), true);
    this.offeredAt = null;
    this.usb.indicateBufferReady(this.serial.inEndpoint, false);
    this.deliver();
    if (this.cable.afterPackets && !--this.cable.afterPackets) this.cable.state = this.cable.nextState;
  }

  deliver() {
    try {
      if (this.unread.length) this.unread = this.unread.subarray(writeSync(this.terminal, this.unread));
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
  }

  signal(statusBit) {
    this.usb.sieStatus |= statusBit;
    this.usb.sieStatusUpdated();
  }

  // rp2040js's controller sends every packet at once, never leaves a suspend and counts no frames as a device.
  completeController() {
    const usb = this.usb;
    const [read, write, updated] = [usb.readUint32, usb.writeUint32, usb.DPRAMUpdated].map((own) => own.bind(usb));
    usb.readUint32 = (offset) => {
      if (offset === SOF_RD) {
        usb.intRaw &= ~FRAME_INTERRUPT;
        usb.checkInterrupts();
      }
      return read(offset);
    };
    usb.writeUint32 = (offset, value) => {
      if (offset === SIE_STATUS) usb.sieStatus &= ~(usb.rawWriteValue & SUSPENDED);
      write(offset, value);
    };
    let dataInControl = null;
    usb.DPRAMUpdated = (offset, value) => {
      if (this.serial?.inEndpoint > 0) dataInControl = BUFFER_CONTROL + 8 * this.serial.inEndpoint;
      if (offset !== dataInControl) return updated(offset, value);
      this.offeredAt = this.serial && value & AVAILABLE ? offset : null;
      this.packetAlarm.schedule(PACKET_NS);
    };
  }
}
