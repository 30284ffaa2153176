"""The voltages at the 16 electrodes, fetched from the host a second at a time."""

from array import array

from board.ends import Feed
from board.runtime import PowerOff

LOOSE = 10**12  # ohms
_BLOCK_SAMPLES = 250


class Inputs:
    def __init__(self, feed: Feed) -> None:
        self.block_nv = array("i", bytes(4 * 16 * _BLOCK_SAMPLES))
        self.electrode_ohm = [5000] * 16
        self.replies = feed.replies
        self.keep_playing = False  # set by a fault, so that recovering from it does not rewind the signal
        self._requests = feed.requests
        self._request = array("i", [0])
        self._block = -1
        self._origin_ns = -1
        self._requests.write(self._request)

    def rewind(self) -> None:
        """Acquisition starts: the next sample taken is the signal's first."""
        if not self.keep_playing:
            self._origin_ns = -1

    def seek(self, now_ns: int, period_ns: int) -> int:
        """Where in `block_nv` this moment's 16 values begin."""
        if self._origin_ns < 0:
            self._origin_ns = now_ns
        sample = (now_ns - self._origin_ns + period_ns // 2) // period_ns
        block = sample // _BLOCK_SAMPLES
        while block != self._block:
            if self.replies.readinto(self.block_nv) != 4 * len(self.block_nv):
                raise PowerOff
            # One request is always under way, so that the host prepares it while we work.
            self._block = self._request[0]
            self._request[0] = block + 1 if self._block == block else block
            self._requests.write(self._request)
        return 16 * (sample % _BLOCK_SAMPLES)
