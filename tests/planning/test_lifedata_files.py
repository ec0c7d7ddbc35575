"""Files as people and programs save them give the cells of the clean file, or a message that names the cause."""

import datetime
import io
import json
import re
import zipfile
import zlib
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from altplan import InputError
from altplan.lifedata import (
    MAX_BYTES,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    Table,
    describe,
    interpret,
    read_table,
    table_from_rows,
)
from altplan.request.files import read_text

CLEAN = "time (h),status,temp (°C)\n1045.5,F,85\n2000,C,85\n366.25,F,125.5\n"
ROWS = [["time (h)", "status", "temp (°C)"], [1045.5, "F", 85], [2000, "C", 85], [366.25, "F", 125.5]]
EXPECTED = ([1045.5, 2000, 366.25], [1045.5, None, 366.25], [85, 85, 125.5])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, name="test.csv"):
    return read_table(content.encode() if isinstance(content, str) else content, name)


def values(table):
    data = interpret(table, {"temperature": "C"}, time_unit="hours").to_json()
    return data["start"], data["end"], data["stress"]["temperature"]


def workbook(rows=ROWS, edit=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if edit:
        edit(book)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def rewritten(content, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return stream.getvalue()


FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman")
    },
    **{name: CLEAN.replace("°C", "℃").encode(name) for name in ("cp932", "gbk", "cp949")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal comma": EUROPEAN,
    "decimal comma and thousands": EUROPEAN.replace("1045", "1.045").replace("2000", "2.000"),
    "thousands as spaces": EUROPEAN.replace("1045", "1\u00a0045"),
    "quoted decimal comma": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "quoted thousands": CLEAN.replace("2000", '"2,000"'),
    "commas in the headers": EUROPEAN.replace("time (h)", "time, h").replace("temp (°C)", "temp, °C"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "capitals": CLEAN.upper(),
    "titles": "Pilot test, batch 7\nOperator,QA\nChamber,3\n\n" + CLEAN,
    "minitab column numbers": "C1,C2-T,C3\n" + CLEAN,
    "units row": CLEAN.replace("time (h),status,temp (°C)", "time,status,temp\nh,,°C"),
    "blank rows": CLEAN.replace("\n", "\n,,\n \n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "joined files": CLEAN.replace("2000", "time (h),status,temp (°C)\n# second run\n2000"),
    "formula guards": CLEAN.replace(",F", ",'F").replace("2000", "'2000"),
    "space after a quote": CLEAN.replace("F,", '"F" ,'),
    "write.csv": '"","time","status","temp"\n"1",1045.5,"F",85\n"2",2000,"C",85\n"3",366.25,"F",125.5\n',
    "write.table": '"time" "status" "temp"\n"1" 1045.5 "F" 85\n"2" 2000 "C" 85\n"3" 366.25 "F" 125.5\n',
    "aligned": "  time  status   temp\n1045.5       F     85\n  2000       C     85\n366.25       F  125.5\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(form):
    table = read(FORMS[form])
    assert values(table) == EXPECTED
    assert Table.from_json(json.loads(json.dumps(table.to_json(), allow_nan=False))) == table


def test_the_table_tells_how_it_was_read():
    table = read(("Pilot\n\n" + EUROPEAN).encode("cp1252"), "C:\\lab\\pilot.csv")
    (source,) = table.sources
    assert (source.name, source.encoding, source.separator, source.decimal) == ("pilot.csv", "cp1252", ";", ",")
    assert (source.header_line, source.skipped_rows, table.lines, len(table)) == (3, 1, (4, 5, 6), 3)


def test_a_single_column_keeps_its_decimal_commas():
    assert interpret(read("Time to failure\n12,5\n130,25\n"), {}).start.tolist() == [12.5, 130.25]


def test_a_guessed_code_page_is_read_and_reported():
    text = "time,status,mode\n5,F,Пробой изоляции\n7,F,Обрыв обмотки статора\n"
    data = interpret(read(text.encode("cp1251")), {})
    assert data.mode == ["Пробой изоляции", "Обрыв обмотки статора"]
    assert "cp1251" in data.notes[0]


def test_thousands_that_nothing_confirms_are_reported():
    data = interpret(read('time,status\n850,F\n"1,045",F\n'), {})
    assert data.start.tolist() == [850, 1045]
    assert "line 3" in data.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,status\n", "no rows"),
        ("10,F,85\n20,C,85\n", "no header"),
        ("time;status\n850;F\n1.045;F\n", "line 3.*1.045 or 1045"),
        ("time\tstatus\n1,045\tF\n", "line 2.*decimal mark"),
        ("time;status\n1,5;F\n2.5;F\n3,5;F\n", "line 3.*decimal mark"),
        ("time,status\n12,F\n12,5,F\n", "line 3 there are 3 cells"),
        ("time,status\n12,5,F\n13,5,F\n", "line 2 there are 3 cells"),
        ("time status temp\n1 F 85\n2 85\n", "line 3 there are 2 cells"),
        ('time,status,remark\n1,F,\n2,F,"cracked\n3,F,\n', "line 3 a quotation mark"),
        ('Title\n\ntime,status,remark\n1,F,"two\nlines"\n\nsoon,F,\n', "line 7.*'soon'"),
        ("time,status\n1_0,F\n", "line 2"),
        (f"time,status,remark\n1,F,{'x' * 2001}\n", "line 2.*characters"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(100), r"\.xls\b"),
        (bytes(range(256)) * 4, "not text"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("<html><table><tr><td>time", "HTML"),
        ('[{"time": 1}]', "JSON"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_faulty_file_is_refused_with_its_cause(content, message):
    with pytest.raises(InputError, match=message) as caught:
        interpret(read(content), {})
    assert caught.value.problems[0][0] == "data"


def test_limits():
    with pytest.raises(InputError, match="MiB"):
        read(b"1" * (MAX_BYTES + 1))
    with pytest.raises(InputError, match="rows, which is the limit"):
        table_from_rows([{"time": 1}] * (MAX_ROWS + 1))
    with pytest.raises(InputError, match="rows, which is the limit"):
        read("time\n" + "1\n" * 3 * MAX_ROWS)
    with pytest.raises(InputError, match="columns, which is the limit"):
        read("time" + ",x" * MAX_COLUMNS + "\n1" + ",1" * MAX_COLUMNS)


def test_a_workbook_is_known_by_its_content():
    table = read(workbook([["Pilot test"], [], *ROWS]), "misnamed.csv")
    assert values(table) == EXPECTED
    assert (table.lines, table.sources[0].format, table.sources[0].sheet) == ((4, 5, 6), "xlsx", "Sheet")
    assert Table.from_json(json.dumps(table.to_json())) == table


def test_both_workbook_readers_give_the_same_table():
    content = workbook([[], [None, *ROWS[0], "checked"], *([None, *row, True] for row in ROWS[1:])])
    unusual = rewritten(content, lambda xml: re.sub(rb'<c r="(\w+)"', rb"<c r='\1'", xml))
    assert read(unusual) == read(content)
    assert values(read(unusual)) == EXPECTED


def test_the_sheet_with_results_is_chosen_and_rivals_are_reported():
    def more_sheets(book):
        plan = book.create_sheet("Run sheet", 0)
        for row in (["group", "units", "duration"], [1, 20, 2000]):
            plan.append(row)
        book.copy_worksheet(book["Sheet"]).title = "Second run"

    table = read(workbook(edit=more_sheets))
    assert values(table) == EXPECTED
    assert describe(table)["notes"] == ["Only the sheet 'Sheet' was read, not 'Second run' (see data.sheet)."]


@pytest.mark.parametrize(
    ("cell", "shown"),
    [("#DIV/0!", "#DIV/0!"), ("=A3*2", "never calculated"), (datetime.date(2024, 3, 1), "2024-03-01")],
)
def test_an_unusable_cell_does_not_pass_for_an_open_end(cell, shown):
    with pytest.raises(InputError, match=f"line 3.*{shown}"):
        interpret(read(workbook([["start", "end"], [1, 2], [2, cell]])), {})


def test_a_formula_gives_its_stored_value():
    content = workbook([["start", "end"], [2, "=A2*2"], [3, '=""']])
    stored = rewritten(
        content,
        lambda xml: re.sub(rb"\*2</f><v ?/?>(</v>)?", b"*2</f><v>4</v>", xml).replace(b'r="B3"', b'r="B3" t="str"'),
    )
    assert interpret(read(stored), {}).to_json()["end"] == [4, None]


def test_a_far_cell_does_not_become_a_vast_grid():
    def far_cell(book):
        book.active["XFD20000"].number_format = "0.00"

    assert values(read(workbook(edit=far_cell))) == EXPECTED


def test_a_workbook_that_unpacks_too_far_is_refused():
    stream = io.BytesIO(workbook())
    with (
        zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/padding.bin", "w") as member,
    ):
        for _ in range(MAX_UNPACKED_BYTES // 2**20):
            member.write(bytes(2**20))
    with pytest.raises(InputError, match="unpacks"):
        read(stream.getvalue())


def test_a_workbook_that_understates_its_size_is_refused():
    stream = io.BytesIO(workbook())
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.bin", bytes(10_000))
        member = archive.getinfo("xl/padding.bin")
        member.file_size, member.CRC = 10, zlib.crc32(bytes(10))
    with pytest.raises(InputError, match="damaged"):
        read(stream.getvalue())


def test_json_rows():
    rows = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
    assert values(table_from_rows(rows)) == EXPECTED
    table = table_from_rows([{"start": 1, "end": None}, {}, {"Start": "2.5", "end": float("inf")}, {"end": 4}])
    assert interpret(Table.from_json(json.dumps(table.to_json(), allow_nan=False)), {}).to_json()["end"] == [
        None,
        None,
        4,
    ]
    assert table.lines == (1, 3, 4)


@pytest.mark.parametrize("second", [{"time": "soon"}, {"time": [1]}, {"time": 10**400}, {"time": 1, "TIME": 2}, 7])
def test_a_faulty_json_row_is_named(second):
    with pytest.raises(InputError, match="row 2"):
        interpret(table_from_rows([{"time": 1}, second]), {})


def test_appending_matches_headers_and_keeps_each_decimal_mark():
    table = read(CLEAN).append(read("TEMP [C];Status;Time (hours)\n105;F;1.200,5\n", "week2.csv"))
    table = Table.from_json(
        table.append(table_from_rows([dict(zip(ROWS[0], [7.125, "C", 90], strict=True))])).to_json()
    )
    assert values(table) == ([*EXPECTED[0], 1200.5, 7.125], [*EXPECTED[1], 1200.5, None], [*EXPECTED[2], 105, 90])


def test_errors_in_appended_rows_name_their_own_file():
    table = read(CLEAN, "week1.csv").append(read(CLEAN.replace("2000", "-1"), "week2.csv")).append(read(CLEAN))
    with pytest.raises(InputError, match=r"line 3 of week2\.csv"):
        values(table)


@pytest.mark.parametrize("header", ["load (MPa)", "volts"])
def test_appending_other_stresses_is_refused(header):
    with pytest.raises(InputError, match=rf"lack 'temp \(°C\)' and add '{re.escape(header)}'"):
        read(CLEAN).append(read(CLEAN.replace("temp (°C)", header)))


PIECES = [*',,,;\t\n\n\n" .*-#()', "time", "status", "start", "end", "tested", "failed", "count", "temp", "mode"]
PIECES += ["group", "F", "C", "left", "0", "1", "25", "1e999", "h", "°", "\x00"]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(["", "time,status,temp\n", "start,end\n"]), st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_text_gives_sound_observations_or_an_input_error(header, pieces):
    try:
        table = read(header + "".join(pieces))
        json.dumps(describe(table, failed_code=None), allow_nan=False)
        data = interpret(table, {})
    except InputError:
        return
    assert ((data.start >= 0) & (data.start <= data.end) & (data.end > 0) & (data.count > 0)).all()


def test_a_sheet_is_chosen_by_name():
    def add(book):
        sheet = book.create_sheet("Lot B")
        for row in (ROWS[0], [7, "F", 85]):
            sheet.append(row)

    content = workbook(edit=add)
    assert values(read_table(content, "a.xlsx", sheet="lot b")) == ([7], [7], [85])
    with pytest.raises(InputError, match="'Sheet', 'Lot B'"):
        read_table(content, "a.xlsx", sheet="C")


@pytest.mark.parametrize("remark", ["", "#N/A"])
def test_a_merged_stress_holds_for_all_its_rows(remark):
    rows = [[*ROWS[0], "remark"], [*ROWS[1], remark], *ROWS[2:]]
    assert values(read(workbook(rows, lambda book: book.active.merge_cells("C2:C3")))) == EXPECTED


def test_a_header_merged_over_two_rows():
    def merge(book):
        book.active.merge_cells("A1:A2")
        book.active.merge_cells("B1:C1")

    content = workbook([["Temp (C)", "Time"], [None, "Lower", "Upper"], [85, 10, 20]], merge)
    assert values(read(content)) == ([10], [20], [85])


def test_strict_open_xml_with_an_error_value():
    usual = workbook([[*ROWS[0], "remark"], [*ROWS[1], "#N/A"], *ROWS[2:]])
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(usual)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            namespace = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
            new.writestr(name, re.sub(namespace, rb"purl.oclc.org/ooxml/\1/", old.read(name)))
    assert values(read(stream.getvalue())) == EXPECTED


@pytest.mark.parametrize("huge", [1e15, 1e20, -1e20, 1e300])
def test_a_date_beyond_the_calendar_spoils_only_its_cell(huge):
    def add(book):
        book.active["D1"], book.active["D2"] = "checked", huge
        book.active["D2"].number_format = "yyyy-mm-dd"

    assert values(read(workbook(edit=add))) == EXPECTED


def test_opendocument():
    def cell(value, more=""):
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {kind} {more}><text:p>{value}</text:p></table:table-cell>"

    rows = ["".join(map(cell, row)) for row in ROWS]
    rows[1] = cell(1045.5) + cell("F") + cell(85, 'table:number-rows-spanned="2"')
    rows[2] = (
        cell(2000) + cell("C") + '<table:covered-table-cell/><table:table-cell table:number-columns-repeated="999"/>'
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    body += '<table:table-row table:number-rows-repeated="1048570"><table:table-cell/></table:table-row>'
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml", f'<office:body {names}><table:table table:name="A">{body}</table:table></office:body>'
        )
    assert values(read(stream.getvalue())) == EXPECTED


def test_old_excel():
    assert values(read((Path(__file__).parent / "merged.xls").read_bytes())) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "header", "word", "needs_words"),
    [
        ("gbk", "温度,时间,状态", "失效", False),
        ("gbk", "temp,time,状态", "失效", True),
        ("cp1250", "Napięcie,Czas,Wytrzymałość", "pęknięcie", False),
        ("cp1250", "Napětí,Čas,Stav", "přerušení", False),
        ("cp1250", "Hőmérséklet,Idő,Állapot", "hibás", True),
        ("cp1252", "Température,Durée,Pièce", "défaillance", False),
        ("cp932", "温度,時間,状態", "故障", True),
        ("cp1254", "Gerilim,Süre,Değer", "düştü", True),
    ],
)
def test_code_pages(encoding, header, word, needs_words):
    content = f"{header}\n85,10,{word}\n".encode(encoding)
    for options in [{"encoding": encoding}, {"words": [*header.split(","), word]}] + [{}] * (not needs_words):
        table = read_table(content, "a.csv", **options)
        assert (",".join(table.headers), table.columns[2]) == (header, (word,))


@pytest.mark.parametrize("encoding", ["klingon", "rot13", "zlib", "utf-8"])
def test_a_wrong_encoding_is_refused(encoding):
    with pytest.raises(InputError, match=r"data\.encoding"):
        read_table(CLEAN.encode("cp1252"), "a.csv", encoding=encoding)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_request_in_any_encoding_and_with_no_break_spaces(encoding):
    text = 'scenario:\r\n\xa0\xa0unit:\xa0°C\xa0\r\n  name: "a\xa0b"\r\n'
    assert read_text(text.encode(encoding)) == {"scenario": {"unit": "°C", "name": "a\xa0b"}}


def test_a_tab_in_a_request_is_named():
    with pytest.raises(InputError, match="line 2 has a tab"):
        read_text("scenario:\n\tname: a\n")
