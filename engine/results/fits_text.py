"""Any text in a FITS table, which may hold only printable ASCII. Ω is written as \\u03a9."""

import re

ESCAPED_KEYWORD = "DBESCAPE"
_ESCAPE = r"\\(?:u[0-9a-f]{4}|U00(?:0[0-9a-f]|10)[0-9a-f]{4})"
# A backslash is escaped only where it would be read as an escape, so most text stays as it is.
NEEDS_ESCAPING = rf"[^ -~]|{_ESCAPE}"


def fits_text(text: str) -> str:
    def escaped(found: re.Match[str]) -> str:
        code, rest = ord(found[0][0]), found[0][1:]
        return (f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}") + rest

    return re.sub(NEEDS_ESCAPING, escaped, text)


def from_fits_text(text: str) -> str:
    return re.sub(_ESCAPE, lambda found: chr(int(found[0][2:], 16)), text)
