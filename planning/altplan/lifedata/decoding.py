"""From the bytes of a text file to its characters."""

import codecs
import re
from collections.abc import Collection

from altplan.errors import InputError
from altplan.lifedata.cells import quoted, tidy

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"]
_RARER_PAGES = [
    "cp1254",
    "cp1253",
    "cp1257",
    "cp1255",
    "cp1256",
    "cp874",
    "iso8859_2",
    "koi8_r",
    "euc_jp",
    "cp850",
    "cp852",
    "cp866",
    "mac_roman",
]
_SAMPLE = 2**16
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ESCAPED = re.compile("[\udc80-\udcff]")
# In Western text the bytes above 127 are a few signs, and accented letters that come one or two at a time.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{3}|[\x81-\x84\x86-\x90\x98\x9b\x9d\xa1\xa2\xa4-\xa6\xa8\xaa\xac\xaf\xb8]")
# Polish and Czech letters, read as Western, put signs inside words, and accents where no Western language has them.
_CENTRAL = re.compile(
    rb"[A-Za-z][\xb3\xb9\xbf\xbe\x9f][a-z]|[A-Za-z]{3}[\xb9\x9f]|\xa3[a-z]|\x9c[\xe6cl]|[a-z]\xec[a-z]|\xf8[\xed\xe1]"
    rb"|\xe8[\xed\xe1]|\b[\xc8\xe8][aeio]|[a-z]\xe8et\b|[a-z]\xf9[a-z]|\xeaci|\xea[\xbf\x9c]"
)
_DEGREES = re.compile("°[CF]|℃")
NOT_A_TABLE = "Save the data as CSV or as an Excel workbook (.xlsx)."


def codec_name(encoding: str) -> str:
    """Python's name for an encoding of text."""
    try:
        name = codecs.lookup(encoding).name
        if "a,1".encode(name).decode(name) == "a,1" and not re.search("escape|idna|punycode|utf-7", name):
            return name.removesuffix("-sig")
    except (LookupError, ValueError):
        pass
    raise InputError(
        "data.encoding", f"{quoted(encoding)} is no known encoding. Give one such as utf-8, cp1250 or gbk."
    )


def decode(content: bytes, given: str | None = None, words: Collection[str] = ()) -> tuple[str, str]:
    """The text, with every line ended by a line feed, and the name of its encoding.

    A byte order mark decides, then the `given` encoding, then the `words` that the text is known to hold.
    """
    given = given and codec_name(given)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    if encoding:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError("data", f"The file is not text, or is damaged {encoding.upper()}. {NOT_A_TABLE}") from None
        _refuse_binary(text[:_SAMPLE])
    elif given and not content.startswith(codecs.BOM_UTF8):
        try:
            text, encoding = content.decode(given), given
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError("data.encoding", f"Line {line} is not {given}. Name another, or leave it out.") from None
        _refuse_binary(text[:_SAMPLE])
    else:
        _refuse_binary(content[:_SAMPLE].decode("latin-1"))
        text, encoding = _decode_narrow(content.removeprefix(codecs.BOM_UTF8), words)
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


def _decode_narrow(content: bytes, words: Collection[str]) -> tuple[str, str]:
    if content.isascii():
        return content.decode("ascii"), "utf-8"
    fields = dict.fromkeys(re.split(rb"[,;\t\r\n]", content[: 16 * _SAMPLE]))
    foreign = [field for field in fields if not field.isascii()][:500]
    sample = b" ".join(foreign) or content
    showing = _pages_showing(sample, words)
    if not showing or "utf-8" in showing:
        try:
            return content.decode("utf-8"), "utf-8"
        except UnicodeDecodeError:
            if _is_touched_utf8(foreign):
                text = content.decode("utf-8", "surrogateescape")
                return _ESCAPED.sub(
                    lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
                ), "utf-8"
    encoding = _code_page(sample, [page for page in showing if page != "utf-8"])
    return content.decode(encoding, "replace"), encoding


def _pages_showing(sample: bytes, words: Collection[str]) -> list[str]:
    """The encodings under which the most of the words appear. None, if no word does."""
    wanted = {tidy(word).casefold() for word in words if not word.isascii()}
    found = {}
    for page in ("utf-8", *_CODE_PAGES, *_RARER_PAGES) if wanted else ():
        text = tidy(sample.decode(page, "replace")).casefold()
        found[page] = sum(word in text for word in wanted)
    return [page for page, count in found.items() if count == max(found.values()) > 0]


def _is_touched_utf8(fields: list[bytes]) -> bool:
    """Whether this is UTF-8 to which an older editor added a few bytes. Much of GBK passes for UTF-8 by chance."""
    text = b" ".join(fields).decode("utf-8", "surrogateescape")
    stray = len(_ESCAPED.findall(text))
    sound = [letter for letter in text if not letter.isascii() and not _ESCAPED.match(letter)]
    if not sound or re.search("[\udc80-\udcff][^\x00-\x7f]|[^\x00-\x7f][\udc80-\udcff]", text):
        return len(sound) >= 10 * stray > 0
    return True


def _code_page(sample: bytes, showing: list[str]) -> str:
    pages = [page for page in showing if page in _CODE_PAGES] or showing or [*_CODE_PAGES, "mac_roman"]
    is_latin = 2 * len(re.findall(rb"[A-Za-z]", sample)) > len(sample) and not re.search(rb"[\x80-\xff]{5}", sample)
    if "cp1250" in pages and is_latin and _CENTRAL.search(sample):
        return "cp1250"
    if "cp1252" in pages and not _NOT_WESTERN.search(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    # A few letters say little about their code page, but a degree sign that comes out right does.
    pages = [page for page in pages if _DEGREES.search(sample.decode(page, "replace"))] or (
        pages if showing else _CODE_PAGES
    )
    if "gb18030" in pages and _is_common_chinese(sample):
        return "gb18030"
    match = from_bytes(sample, cp_isolation=pages).best()
    return match.encoding if match else pages[0]


def _is_common_chinese(sample: bytes) -> bool:
    """Whether all is among GB2312's signs and 3,755 commonest characters, some beyond the rows that Korean fills."""
    paired = re.fullmatch(rb"(?:[\x00-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])*+", sample)
    leads = re.findall(rb"([\xa1-\xd7])[\xa1-\xfe]", sample)
    return bool(paired) and max(leads, default=b"") > b"\xc8" and min(leads) < b"\xc0"
