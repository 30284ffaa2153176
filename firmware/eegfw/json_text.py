"""A JSON object of plain values, as people's editors save it. It imports little, as `pocketeeg flash` runs it too."""

import json

from eegfw.errors import DeviceError

LONGEST_BYTES = 4096

_UTF8_MARK = b"\xef\xbb\xbf"
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def read_object(text: bytes) -> "dict[str, object]":
    """From ASCII in UTF-8 or UTF-16, with or without trailing commas. DeviceError names what else it is."""
    if len(text) > LONGEST_BYTES:
        raise DeviceError(f"the settings are longer than {LONGEST_BYTES} bytes")
    try:
        plain = bytearray(_one_byte_each(text))
        is_well_formed, name_count = _scan(plain)
        found = json.loads(bytes(plain).decode()) if is_well_formed else None
    except MemoryError:
        raise DeviceError("the settings are too long for the recorder's memory")  # noqa: B904
    except (ValueError, TypeError, RuntimeError):
        found = None
    if not isinstance(found, dict) or len(found) != name_count:
        raise DeviceError('the settings are not plain JSON, such as {"gain": 12}, with no comment and each name once')
    return found


def _one_byte_each(text: bytes) -> bytes:
    if text.startswith(_UTF8_MARK):
        return text[len(_UTF8_MARK) :]
    if text[:2] in _UTF16_MARKS:
        text = text[2:]
    if len(text) % 2 or b"\0" not in text[:2]:
        return text
    low = int(text[0] == 0)
    return bytes(0xFF if text[at + 1 - low] else text[at + low] for at in range(0, len(text), 2))


def _scan(text: bytearray) -> "tuple[bool, int]":
    """Blanks trailing commas. Returns whether the punctuation is that of a flat object, and its count of names.

    MicroPython's parser ignores commas and colons, and takes a file cut short at `{"gain": 1` for a whole one.
    """
    shape = word = ""  # the punctuation, with s for each string and v for each other value
    quoted = escaped = False
    comma_at, line = 0, 1
    for at, byte in enumerate(text):
        if byte > 0x7F:
            raise DeviceError(f"line {line} has a character that is not ASCII, such as a curly quotation mark")
        char = chr(byte)
        line += char == "\n"
        if quoted:
            if escaped and char not in '"\\/bfnrtu':
                return False, 0
            quoted = escaped or char != '"'
            escaped = not escaped and char == "\\"
        elif char not in '{}[]:," \t\r\n':
            word += char
        else:
            if word:
                is_number = not word.strip("0123456789+-.eE") and not (word[0] == "0" and word[1:2].isdigit())
                shape += "v" if is_number or word in ("true", "false", "null") else "?"
                word = ""
            if char == ",":
                comma_at = at
            elif char in "}]" and shape[-2:] in ("s,", "v,", "],"):
                text[comma_at], shape = ord(" "), shape[:-1]
            quoted = char == '"'
            shape += "s" if quoted else char.strip()
    shape = shape.replace("s:", "k").replace("s", "v")
    while "[v,v" in shape:
        shape = shape.replace("[v,v", "[v")
    shape = shape.replace("[v]", "v").replace("[]", "v")
    name_count = shape.count("k")
    return not word and shape == "{" + ",".join(["kv"] * name_count) + "}", name_count
