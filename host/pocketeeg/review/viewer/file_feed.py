"""A recording on disk. It is analysed in another process, so that paging never waits for it."""

import contextlib
import multiprocessing
import os
import signal
import threading
import warnings
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Self

from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.choice import Choice
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import warn_of_guesses
from pocketeeg.reading import read_chosen
from pocketeeg.review.places import Places, places_of
from pocketeeg.review.results import check_results
from pocketeeg.review.viewer import strip


class FileFeed:
    def __init__(
        self,
        path: Path,
        rate_hz: float | None = None,
        results: Path | None = None,
        choice: Choice | None = None,
        review: Path | None = None,
    ) -> None:
        recording = read_chosen(path, rate_hz, choice)
        warn_of_guesses(recording)
        self.places = places_of(path, results, review)
        check_results(recording, self.places, results)
        try:
            self.source = Source.open(recording)
        except PocketEEGError:  # too slow, or no EEG: it can still be looked at
            self.source = Source(recording, list(range(len(recording.channels))), 0)
        self.parts: dict[str, Any] = {}
        self._state = {"busy": "the strip", "done": 0, "problem": "", "revision": 0}
        self._work = path, rate_hz, choice, self.places

    def __enter__(self) -> Self:
        context = multiprocessing.get_context("spawn")
        receiver, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(*self._work, sender), daemon=True)
        self._process.start()
        sender.close()
        threading.Thread(target=self._collect, args=(receiver,), daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._process.join()

    def state(self) -> dict[str, Any]:
        return self._state

    def _collect(self, receiver: Connection) -> None:
        problem, revision = "the analysis stopped unexpectedly", 0
        with receiver, contextlib.suppress(EOFError, OSError):
            while (message := receiver.recv())[0] != "end":
                name, part = message
                if name in ("busy", "done"):
                    self._state = {**self._state, "done": 0, name: part}
                else:
                    self.parts, revision = {**self.parts, name: part}, revision + 1
                    self._state = {**self._state, "revision": revision}
            problem = message[1]
        self._state = {"busy": "", "done": 1, "problem": problem, "revision": revision}


def _work(path: Path, rate_hz: float | None, choice: Choice | None, places: Places, sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us
    warnings.simplefilter("ignore")  # and has shown these
    if hasattr(os, "nice"):
        os.nice(5)
    with contextlib.suppress(BrokenPipeError):
        try:
            source = Source.open(read_chosen(path, rate_hz, choice))
            strip.send_parts(source, places, lambda name, part: sender.send((name, part)))
        except (PocketEEGError, OSError) as error:
            sender.send(("end", str(error)))
        else:
            sender.send(("end", ""))
