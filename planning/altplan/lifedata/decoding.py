"""From the bytes of a text file to its characters."""

import codecs
import re

from altplan.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 2**16
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ESCAPED = re.compile("[\udc80-\udcff]")
# In Western text the bytes above 127 are a few signs, and accented letters that come one or two at a time.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{3}|[\x81-\x84\x86-\x90\x98\x9b\x9d\xa1\xa2\xa4-\xa6\xa8\xaa\xac\xaf\xb8]")
_DEGREES = re.compile("°[CF]|℃")
NOT_A_TABLE = "Save the data as CSV or as an Excel workbook (.xlsx)."


def decode(content: bytes) -> tuple[str, str]:
    """The text, with every line ended by a line feed, and the name of its encoding."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    if encoding:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError("data", f"The file is not text, or is damaged {encoding.upper()}. {NOT_A_TABLE}") from None
        _refuse_binary(text[:_SAMPLE])
    else:
        _refuse_binary(content[:_SAMPLE].decode("latin-1"))
        text, encoding = _decode_narrow(content.removeprefix(codecs.BOM_UTF8))
    text = text.replace("\x00", "").replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _unmarked_utf16(content: bytes) -> str | None:
    sample = content[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(sample: str) -> None:
    # Fixed-width exports pad text with NULs, so those alone prove nothing.
    controls = _CONTROLS.findall(sample)
    if len(controls) - controls.count("\x00") > max(2, len(sample) / 100):
        raise InputError("data", f"The file is not text and not a workbook. {NOT_A_TABLE}")


def _decode_narrow(content: bytes) -> tuple[str, str]:
    try:
        return content.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        text = content.decode("utf-8", "surrogateescape")
    stray = len(text) - len(text.encode("utf-8", "ignore").decode("utf-8"))
    if len(text) - len(text.encode("ascii", "ignore")) >= 3 * stray:  # UTF-8, touched by an older editor
        return _ESCAPED.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text), "utf-8"
    encoding = _code_page(content)
    return content.decode(encoding, "replace"), encoding


def _code_page(content: bytes) -> str:
    if not _NOT_WESTERN.search(content):
        return "cp1252"
    from charset_normalizer import from_bytes

    fields = dict.fromkeys(re.split(rb"[,;\t\r\n]", content[: 16 * _SAMPLE]))
    sample = b" ".join([field for field in fields if not field.isascii()][:500]) or content
    # A few letters say little about their code page, but a degree sign that comes out right does.
    pages = [page for page in (*_CODE_PAGES, "mac_roman") if _DEGREES.search(sample.decode(page, "replace"))]
    match = from_bytes(sample, cp_isolation=pages or _CODE_PAGES).best()
    return match.encoding if match else (pages or _CODE_PAGES)[0]
