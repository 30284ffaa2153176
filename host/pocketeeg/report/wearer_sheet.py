"""The page that the wearer takes home: the light, the button, the cell, and a diary."""

from datetime import datetime, timedelta

from pocketeeg.device.readiness import CHANGE_CELL_EVERY_H, cell_life_h

_LISTED_CHANGES = 6


def render_sheet(subject: str, began: datetime, seconds: int, battery_v: float | None) -> str:
    """HTML that prints on one page. `began` has a time zone, so that later times follow the local clocks."""
    from jinja2 import Environment, PackageLoader, StrictUndefined  # every command would wait for it

    first_h = CHANGE_CELL_EVERY_H if battery_v is None else min(cell_life_h(battery_v), CHANGE_CELL_EVERY_H)
    changes_s = range(round(3600 * first_h), seconds, round(3600 * CHANGE_CELL_EVERY_H))

    def when(elapsed_s: int) -> str:
        return f"{(began + timedelta(seconds=elapsed_s)).astimezone():%a %d %b, %H:%M}"

    environment = Environment(loader=PackageLoader("pocketeeg.report", "."), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("wearer_sheet.html").render(
        subject=subject,
        year=began.year,
        begins=when(0),
        ends=when(seconds),
        changes=[when(at_s) for at_s in changes_s[:_LISTED_CHANGES]],
        has_later_changes=len(changes_s) > _LISTED_CHANGES,
        example_date=f"{began:%Y-%m-%d}",
    )
