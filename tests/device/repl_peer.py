"""A board on a pty: MicroPython's raw REPL protocol, with the code run by real MicroPython on a folder as its flash.

With our main.py it boots into the simulator, which runs the firmware's source, as ARM code cannot run here.
"""

import contextlib
import os
import select
import subprocess
import threading
import tty

import pytest

from pocketeeg.device.frames import Decoder, Kind
from pocketeeg.sim.interpreter import micropython
from pocketeeg.sim.simulator import Simulator
from tests.rig import noise_recording

PICO = ("rp2", (1, 25, 0, ""), 0x1306)
PICO_HEAP = ("Raspberry Pi Pico with RP2040", 236_000)
_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_WINDOW_BYTES = 128
_EXECUTOR = """
import binascii, gc, os, sys, vfs
folder, (kind, release, mpy), (board, heap_bytes) = %r, %r, %r
vfs.umount('/')
vfs.mount(vfs.VfsPosix(folder), '/')
sys.path[:] = ['']
class Sys:
    platform = kind
    class implementation:
        version, _mpy = release, mpy
class Machine:
    SPI = Pin = ADC = Timer = None
    mem32 = {0x40058000: 0, 0x400D8000: 0}
    def reset():
        raise SystemExit
class Gc:
    collect, mem_free = gc.collect, lambda: heap_bytes
class Os:
    chdir, listdir, mkdir, rmdir = os.chdir, os.listdir, os.mkdir, os.rmdir
    remove, rename, stat = os.remove, os.rename, os.stat
    class uname:
        machine = board
sys.modules.update(sys=Sys, machine=Machine, gc=Gc, os=Os)
scope = {}
while line := sys.stdin.readline():
    try:
        exec(binascii.unhexlify(line.strip()).decode(), scope)
        print('\\x04', end='')
    except Exception as error:
        print('\\x04', end='')
        sys.print_exception(error)
    print('\\x04')
"""


class _Closed(Exception):
    pass


class ReplPeer:
    """`tamper` sees each piece of code, and returns what is run instead, or None to cut the power."""

    def __init__(self, folder, target=PICO, tamper=lambda code: code, heap=PICO_HEAP):
        self._interpreter = micropython() or pytest.skip("needs the MicroPython wheel")
        self.folder, self.tamper, self._target = folder, tamper, target
        self._heap = heap
        self._closing = False
        self._process = None

    def __enter__(self):
        self._fd, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        self.port = os.ttyname(self._far_end)
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._closing = True
        self._thread.join()
        os.close(self._far_end)

    def _run(self):
        try:
            with contextlib.suppress(_Closed):
                while True:
                    main = self.folder / "main.py"
                    if main.exists() and b"eegfw" in main.read_bytes():
                        self._firmware()
                    self._repl()
        finally:
            self._end_process()
            os.close(self._fd)

    def _ready(self, *descriptors):
        while not self._closing:
            if ready := select.select(descriptors, [], [], 0.05)[0]:
                return ready
        raise _Closed

    def _firmware(self):
        with Simulator(noise_recording()) as simulator, open(simulator.port, "r+b", buffering=0) as port:
            decoder = Decoder()
            while True:
                for source in self._ready(self._fd, port):
                    if source is port:
                        self._say(port.read(4096))
                        continue
                    data = os.read(self._fd, 4096)
                    if any(frame.kind == Kind.EXIT for frame in decoder.feed(data)):
                        return
                    port.write(data)

    def _repl(self):
        """Until a hard reset."""
        is_raw, line = False, b""
        while True:
            byte = self._byte()
            if byte == b"\x01" and is_raw and line == b"\x05A":
                line = b""
                if not self._execute(self._paste()):
                    return
            elif byte in b"\x01\x02\x03":
                is_raw, line = {1: True, 2: False, 3: is_raw}[byte[0]], b""
                self._say({1: _BANNER, 2: b"\r\n>>> ", 3: b"" if is_raw else b"\r\n>>> "}[byte[0]])
            elif not is_raw:
                self._say(byte)
            elif byte == b"\x04":
                assert not line, "mpremote uses raw paste"
                self._end_process()
                self._say(b"OK\r\nMPY: soft reboot\r\n" + _BANNER)
            else:
                line += byte

    def _paste(self):
        self._say(b"R\x01" + _WINDOW_BYTES.to_bytes(2, "little") + b"\x01")
        code = b""
        while (byte := self._byte()) != b"\x04":
            code += byte
            if len(code) % _WINDOW_BYTES == 0:
                self._say(b"\x01")
        self._say(b"\x04")
        return code

    def _execute(self, code):
        if (code := self.tamper(code)) is None:
            raise _Closed
        if not self._process:
            command = [*self._interpreter.command, "-c", _EXECUTOR % (str(self.folder), self._target, self._heap)]
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=self.folder)
        self._process.stdin.write(code.hex().encode() + b"\n")
        self._process.stdin.flush()
        output = b""
        while output.count(b"\x04") < 2:
            if not (line := self._process.stdout.readline()):
                self._end_process()
                return False
            output += line
        self._say(output[:-1].replace(b"\n", b"\r\n") + b">")
        return True

    def _end_process(self):
        if self._process:
            self._process.communicate()
            self._process = None

    def _byte(self):
        self._ready(self._fd)
        return os.read(self._fd, 1)

    def _say(self, data):
        os.write(self._fd, data)
