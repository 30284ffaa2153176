"""Which of a card's sessions make one recording. When in doubt they stay apart, as they may be of two people."""

from dataclasses import dataclass
from datetime import datetime

from pocketeeg.device.card_log import Session
from pocketeeg.device.messages import Config, number_in
from pocketeeg.device.study import in_words

_RESTART_WITHIN_S = 3600
_CELL_CHANGE_S = 10 * 60  # too short to move the electrodes to another head
_NIGHT_S = 12 * 3600  # a subject's study outlasts a cell that gives out at bedtime
_FITTING_S = 3600  # how long the next person may be wired to the recorder before their own study is started
_CLOCK_ERROR = 0.03  # a converter on its own oscillator may be this fast
_CHANGING = ("resumes", "pauses", "other_time", "firmware")


@dataclass
class Chain:
    """The sessions of one file. `apart` says why it does not continue the earlier part of its study, if it has one.

    `may_be_next_person` is set if the recorder seems to have changed hands before it.
    """

    sessions: list[Session]
    apart: str | None = None
    may_be_next_person: bool = False


def join_sessions(sessions: list[Session], despite_doubt: bool = False) -> list[Chain]:
    """In the card's order of studies. With `despite_doubt`, only other settings keep a study's parts apart."""
    studies: dict[object, list[list[Session]]] = {}
    for number, run in enumerate(_join_restarts(sessions)):
        study = number_in(run[0].config, "study")
        studies.setdefault((study, run[0].config.subject) if study else number, []).append(run)
    beginnings = [run[0].config for runs in studies.values() for run in runs if not number_in(run[0].config, "pauses")]
    chains: list[Chain] = []
    for runs in studies.values():
        before = None
        for run in sorted(runs, key=lambda run: _place_in_study(run[0])):
            chain = _judge(before, run, beginnings, despite_doubt)
            if before and not chain.apart:
                chains[-1].sessions += run
            else:
                chains.append(chain)
            before = run[-1]
    return chains


def pause_between_s(before: Session, after: Session) -> float | None:
    """From the last sample of one to the first of the other. None if the recorder did not know the time."""
    if before.config.session == after.config.session:
        return (after.first - before.stop) / after.config.rate_hz
    ended, began = before.config.time_at(before.stop), after.config.time_at(after.first)
    return (began - ended).total_seconds() if ended and began else None


def _place_in_study(session: Session) -> tuple[int, datetime, int]:
    return number_in(session.config, "pauses"), session.config.start or datetime.max, session.first


def _judge(before: Session | None, run: list[Session], beginnings: list[Config], despite_doubt: bool) -> Chain:
    after = run[0]
    if before and _setup(before.config) != _setup(after.config):
        return Chain(run, "the recorder went on with other settings")
    if despite_doubt:
        return Chain(run)
    pause_s = pause_between_s(before, after) if before else None
    if (pause_s is None or pause_s > _CELL_CHANGE_S) and _precedes_another_study(after.config, beginnings):
        reason = "the recorder was switched on within an hour before another study, so this may be the next person"
        return Chain(run, reason, may_be_next_person=True)
    return Chain(run, _doubt_about_pause(before, after) if before else None)


def _precedes_another_study(config: Config, beginnings: list[Config]) -> bool:
    if not (config.start and number_in(config, "pauses")):
        return False
    others = (other.start for other in beginnings if number_in(other, "study") != number_in(config, "study"))
    return any(start and 0 < (start - config.start).total_seconds() <= _FITTING_S for start in others)


def _doubt_about_pause(before: Session, after: Session) -> str | None:
    pause_s = pause_between_s(before, after)
    kept_power = number_in(before.config, "pauses") == number_in(after.config, "pauses")
    if pause_s is None:
        return (
            None if kept_power else "the recorder lost its power and its time, so the pause may have been of any length"
        )
    if pause_s < -_CLOCK_ERROR * before.stop / before.config.rate_hz - 1:
        return "the recorder's clock went back, so the pause may have been of any length"
    if not after.config.subject and pause_s > _CELL_CHANGE_S:
        return f"the study has no subject, and in a pause of {in_words(pause_s)} the recorder may have changed hands"
    if pause_s > (number_in(after.config, "study_s") if kept_power and after.config.subject else _NIGHT_S):
        return f"in a pause of {in_words(pause_s)} the recorder may have changed hands"
    return None


def _setup(config: Config) -> tuple[object, ...]:
    return config.labels, config.rate_hz, config.full_scale_uv, config.settings | dict.fromkeys(_CHANGING)


def _join_restarts(sessions: list[Session]) -> list[list[Session]]:
    """Joins those that the watchdog parted. Sessions may come in any order, so each looks for its successor."""
    following: dict[int, int] = {}
    last_part = {session.config.session: at for at, session in enumerate(sessions)}
    for at, session in enumerate(sessions):
        resumes = session.config.settings.get("resumes")
        before = last_part.get(resumes) if isinstance(resumes, int) else None
        if before is not None and before not in following and _follows_at_once(sessions[before], session):
            end = at
            while end in following:
                end = following[end]
            if end != before:  # a circle would have no first session
                following[before] = at
    chains = []
    for at in sorted(set(range(len(sessions))) - set(following.values())):
        chains.append([sessions[at]])
        while at in following:
            at = following[at]
            chains[-1].append(sessions[at])
    return chains


def _follows_at_once(before: Session, after: Session) -> bool:
    ended, began = before.config.time_at(before.stop), after.config.start
    pause_s = max((began - ended).total_seconds(), 0) if ended and began else 0
    is_soon = pause_s + after.first / after.config.rate_hz <= _RESTART_WITHIN_S
    return is_soon and _setup(before.config) == _setup(after.config)
