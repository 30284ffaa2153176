"""From EDF or BDF with the stored integers unchanged, at every rate."""

from functools import partial

from pocketeeg.core.recording import GAP, Annotation
from pocketeeg.io.edf.format import TICKS_PER_S
from pocketeeg.io.edf.header import SignalHeader
from pocketeeg.io.edf.plan import Group, Plan
from pocketeeg.io.edf.reader import EdfFile

_RANGES = ("physical minimum", "physical maximum")


def can_copy(source: EdfFile, sample_bytes: int) -> bool:
    """False if the integers do not fit, or if strict readers would refuse the header's numbers."""
    top = 1 << (8 * sample_bytes - 1)

    def regular(signal: SignalHeader) -> bool:
        low, high = signal.digital_range
        return -top <= low < high < top and low % 1 == high % 1 == 0 and len(set(signal.physical_range)) == 2

    ticks = source.header.record_s * TICKS_PER_S
    fits = source.header.sample_bytes <= sample_bytes and abs(ticks - round(ticks)) < 1e-3
    return fits and all(map(regular, source.signals))


def plan_copy(source: EdfFile, sample_bytes: int) -> Plan:
    signals = [
        {
            **signal.fields,
            **{name: signal.fields[name].replace(",", ".") for name in _RANGES},
            "digital minimum": str(int(signal.digital_range[0])),
            "digital maximum": str(int(signal.digital_range[1])),
            "samples per record": str(signal.samples_per_record),
            "reserved": "",
        }
        for signal in source.signals
    ]
    groups = []
    for per_record in {signal.samples_per_record for signal in source.signals}:
        places = [place for place, signal in enumerate(source.signals) if signal.samples_per_record == per_record]
        groups.append(Group(places, per_record, partial(source.codes, [source.signals[place] for place in places])))
    record_count, padding = records_and_padding(source.sample_count, source.per_record, source.rate_hz)
    return Plan(
        signals,
        groups,
        sample_bytes,
        source.header.fields["record duration"].replace(",", "."),
        record_count,
        source.rate_hz,
        source.start,
        [*source.annotations, *padding],
        source.details.get("patient", ""),
        source.details.get("recording", ""),
        [role.kind for role in source.roles],
    )


def records_and_padding(sample_count: int, per_record: int, rate_hz: float) -> tuple[int, list[Annotation]]:
    spare = -sample_count % per_record
    padding = [Annotation(sample_count / rate_hz, spare / rate_hz, GAP)] if spare else []
    return (sample_count + spare) // per_record, padding
