"""Drawing along the recording's time."""


def clock(time_s: float) -> str:
    """Elapsed time as h:mm:ss."""
    minutes, seconds = divmod(int(abs(time_s)), 60)
    return f"{'-' if time_s < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
