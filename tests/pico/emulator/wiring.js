// Joins the RP2040's pins and buses to the simulator's chip models, which run in another process (../parts.py).
import { GPIOPinState } from "rp2040js";

const OUTPUTS = [5, 6, 8, 9, 13, 14, 16, 17, 18, 19, 22];
const PULLED_UP = [5, 6, 13];
const INPUTS = [7, 15];
const I2C_BYTE_NS = 90_000;

export class Wiring {
  // `startNs` is the models' time at this chip's reset.
  constructor(chip, models, startNs) {
    this.chip = chip;
    this.models = models;
    this.startNs = startNs;
    this.unsent = [];
    this.foreseen = [[], []]; // by SPI bus: the next bytes that the selected part is sure to send
    this.eventAlarm = chip.clock.createAlarm(() => this.ask("wait"));
    for (const number of INPUTS) chip.gpio[number].setInputValue(Boolean(this.ask("level", number)));
    for (const number of OUTPUTS) this.joinOutput(number);
    for (const bus of [0, 1]) this.joinSpi(bus);
    this.joinI2c(chip.i2c[0]);
    chip.adc.onADCRead = (channel) => {
      chip.adc.currentChannel = channel;
      chip.adc.channelValues[channel] = this.ask("adc", 26 + channel);
      chip.adc.sampleAlarm.schedule(2000);
    };
  }

  // Bring the models up to now, with this last happening, and return their answer to it.
  ask(...happening) {
    this.tell(...happening);
    this.models.send(this.unsent);
    this.unsent = [];
    const [answer, nextEventNs, edges, foreseen] = this.models.receive();
    this.foreseen = foreseen;
    for (const [number, level] of edges) this.chip.gpio[number].setInputValue(Boolean(level));
    this.eventAlarm.schedule(Math.max(nextEventNs - this.nowNs(), 1));
    return answer;
  }

  tell(...happening) {
    this.unsent.push([this.nowNs(), ...happening]);
  }

  nowNs() {
    return Math.round(this.startNs + this.chip.clock.nanos);
  }

  joinOutput(number) {
    const follow = (state) => {
      const isDriven = state === GPIOPinState.High || state === GPIOPinState.Low;
      this.ask("pin", number, Number(isDriven ? state === GPIOPinState.High : PULLED_UP.includes(number)));
    };
    this.chip.gpio[number].addListener(follow);
    follow(GPIOPinState.Input);
  }

  // Asking for each byte would be slow. The models check afterwards that each foreseen byte was right.
  joinSpi(bus) {
    const spi = this.chip.spi[bus];
    let answer = 0;
    const done = this.chip.clock.createAlarm(() => spi.completeTransmit(answer));
    spi.onTransmit = (sent) => {
      const happening = ["spi", bus, Math.round(spi.clockFrequency), spi.spiMode, sent];
      if (this.foreseen[bus].length) {
        answer = this.foreseen[bus].shift();
        this.tell(...happening, answer);
      } else {
        answer = this.ask(...happening, null);
      }
      done.schedule(8e9 / spi.clockFrequency);
    };
  }

  joinI2c(i2c) {
    let finish = null;
    const done = this.chip.clock.createAlarm(() => finish());
    const afterByte = (action) => {
      finish = action;
      done.schedule(I2C_BYTE_NS);
    };
    i2c.onConnect = (address) => afterByte(() => i2c.completeConnect(this.ask("i2c_start", address)));
    i2c.onWriteByte = (byte) => afterByte(() => i2c.completeWrite(this.ask("i2c_write", byte)));
    i2c.onReadByte = () => afterByte(() => i2c.completeRead(this.ask("i2c_read")));
  }
}
