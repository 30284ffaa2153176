"""What the sampler needs from a converter."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from eegfw.settings import Settings


class FrontEnd:
    late_us = 3000  # a later interrupt is dropped, as its read could run into the next conversion
    can_lose_settings = False
    needs_full_speed = False  # of the processor
    # One word, which the interrupt keeps: 0 if the reference electrode is not sensed, 1 if it is on, more if loose.
    reference: "Sequence[int]" = (0,)

    if TYPE_CHECKING:  # each front end has its own of these, so they need take no memory here

        def full_scale_uv(self, settings: Settings) -> int:
            """The input voltage that code 2^23 would stand for."""
            raise NotImplementedError

        def prepare(self, settings: Settings) -> None:
            """Reset, configure and verify, or raise DeviceError."""
            raise NotImplementedError

        def start(self, on_sample: "Callable[[object], None]") -> None:
            """Call `on_sample` from a hard interrupt, 250 times a second."""
            raise NotImplementedError

        def stop(self) -> bool:
            """Also ends any current through the leads. False if it had lost its settings."""
            raise NotImplementedError

        def read(self, ring: bytearray, at: int) -> bool:
            """Write 16 little-endian 24-bit codes and a 16-bit lead-off mask at `ring[at]`; False if they are corrupt.

            A loose reference sets the whole mask. Runs in the interrupt, so it must not allocate.
            """
            raise NotImplementedError

        def has_settings(self) -> bool:
            """If it can lose them: whether all samples so far were taken with them. Call it like `set_bias_leads`."""
            raise NotImplementedError

        def set_bias_leads(self, leads: int) -> None:
            """If it has a bias loop. Call with interrupts off, well before the next conversion."""

    def power_up(self) -> None:
        """Does nothing if it has power already."""

    def power_down(self) -> None:
        """It must be stopped."""

    def ready_in_ms(self) -> int:
        """How long after `power_up` it has yet to wait, before `probe` or `prepare`."""
        return 0

    def probe(self) -> "dict[str, int]":
        """Each chip's ID register, by the chip's name, whatever it reads. Leaves the front end stopped."""
        return {}

    def has_bias_leads(self, leads: int) -> bool:
        """Whether the bias loop senses just the channels of this mask, or has no need to."""
        return True
