"""mcm-cfg import, of workbooks and of other programs' files."""

import tomllib
import zipfile

import pytest

from support import sample
from test_import import at, cfg, imported_map, outline, public_map

PUMP = [["Pump 7"], [], ["Register", None, "Table", "Data", None], ["Name", "Address", None, "Type", "Scale"],
        ["Flow", "10", "input", "int16", 0.1], ["Hours", 11, None, "uint32", None]]


def workbook(path, sheets, padding=0):
    """Texts are shared strings, and the table's cell is merged over two rows."""
    strings = []

    def cell(place, value):
        if not isinstance(value, str):
            return "" if value is None else f'<c r="{place}"><v>{value:.17g}</v></c>'
        strings.append(f"<si><r><t>{value[:1]}</t></r><r><t>{value[1:]}</t></r><rPh><t>x</t></rPh></si>")
        return f'<c r="{place}" t="s"><v>{len(strings) - 1}</v></c>'

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, rows in sheets.items():
            data = "".join(f'<row r="{line}">' + "".join(cell(f"{'ABCDEF'[index]}{line}", value)
                                                         for index, value in enumerate(row)) + "</row>"
                           for line, row in enumerate(rows, 1))
            file.writestr(f"xl/{name}.xml", f"<worksheet><sheetData>{data}</sheetData>{' ' * padding}<mergeCells>"
                          '<mergeCell ref="C3:C4"/><mergeCell ref="C5:C6"/></mergeCells></worksheet>')
        file.writestr("xl/strings.xml", f"<sst>{''.join(strings)}</sst>")
        file.writestr("xl/workbook.xml", "<workbook><sheets>" + "".join(
            f'<sheet name="{name}" r:id="{name}"/>' for name in sheets) + "</sheets></workbook>")
        file.writestr("xl/_rels/workbook.xml.rels", "<Relationships>" + "".join(
            f'<Relationship Id="{name}" Target="{name}.xml"/>' for name in sheets)
            + '<Relationship Type="x/sharedStrings" Target="/xl/strings.xml"/></Relationships>')
    return path


def test_the_only_sheet_with_a_map_is_read(lab):
    path = workbook(lab.folder / "a.xlsx", {"Versions": [["Version", "Change"], [1, "first"]], "Map": PUMP})
    assert outline(imported_map(path)[0]) == "Flow ir:10 i16 0.1, Hours ir:11 u32 1"


def test_a_choice_of_sheets_is_asked(lab):
    path = workbook(lab.folder / "a.xlsx", {"Pump": PUMP, "Fan": [["Name", "Address"], ["Speed", 40001]]})
    assert "--sheet 'Fan'" in cfg("import", path, status=2).stderr
    assert list(imported_map(path, "--sheet", "fan")[0]) == list(imported_map(path, "--sheet", 2)[0]) == ["Speed"]


def test_a_workbook_past_the_limit_is_refused(lab):
    assert "64 MiB" in cfg("import", workbook(lab.folder / "a.xlsx", {"Map": PUMP}, 65 << 20), status=2).stderr


def test_a_public_workbook():
    tags, _ = imported_map(sample("register-maps/victron-gx.xlsx"), "--table", "hr")
    assert at(tags, "hr:259") == ("u16", 0.01) and at(tags, "hr:800") == ("string:6", 1)


def test_a_public_home_assistant_file():
    tags, notes = imported_map(sample("register-maps/home-assistant-sungrow.yaml"))
    energy = next(tag for tag in tags.values() if tag["address"] == "ir:5003")
    assert (energy["type"], energy["order"], energy["scale"], energy["uom"]) == ("u32", "CDAB", 0.1, "kWh")
    assert at(tags, "ir:4989") == ("string:10", 1) and "left behind: automation" in notes


def test_home_assistants_hubs_anchors_and_secrets(lab):
    path = lab.file("""modbus:
  - name: shed
    type: rtuovertcp
    host: 192.0.2.7
    port: 8899
    sensors:
      - &first {name: A, address: 0x10, input_type: input, slave: 3, scale: 0.1, nan_value: 0x8000}
      - <<: *first
        name: B
        address: 20
        data_type: float32
        swap: word
        virtual_count: 1
      - {name: C, address: !secret where}
    binary_sensors:
      - {name: D, address: 1}
    climates: []
""", "a.yaml")
    tags, notes = imported_map(path)
    assert outline(tags) == "A ir:16 i16 0.1, B ir:20 f32 0.1, B 1 ir:22 f32 0.1, D coil:1 bool 1"
    assert (tags["B"]["unit"], tags["B"]["order"]) == (3, "CDAB") and "!secret where" in notes and "climates" in notes
    assert tomllib.loads(cfg("import", path).stdout)["port"][0]["link"] == "rtu+tcp://192.0.2.7:8899"


def test_a_bare_list_of_sensors(lab):
    assert outline(imported_map(lab.file("- name: A\n  address: 5\n", "a.yaml"))[0]) == "A hr:5 i16 1"


def test_a_public_modpoll_file():
    tags, _ = public_map("modpoll-sdm120m")
    assert len(tags) == 36 and (tags["voltage"]["address"], tags["voltage"]["type"]) == ("ir:0", "f32")


def test_modpolls_orders_bits_and_scales(lab):
    tags, _ = imported_map(lab.file("""device,pump,4
poll,holding_register,40000,8,BE_LE
ref,hours,40000,uint32,r,h,0.1
ref,running,40002:3,bool,r
ref,model,40003,string8,r
""", "a.csv"))
    assert outline(tags) == "hours hr:40000 u32 0.1, running hr:40002 bit:3 1, model hr:40003 string:4 1"
    assert (tags["hours"]["order"], tags["hours"]["unit"]) == ("CDAB", 4)


@pytest.mark.parametrize("content, seems", [
    (b"%PDF-1.7\n\0", "a PDF"), (b"\xd0\xcf\x11\xe0\0", ".xls"), (b'[\n{"address": 1}\n]', "JSON"),
    (b"<?xml version='1.0'?><a/>", "XML"), (b"PK\3\4", "damaged"), (b"modbus_controller:\n  - id: a\n", "ESPHome")])
def test_another_format_is_named(lab, content, seems):
    (lab.folder / "map").write_bytes(content)
    assert seems in cfg("import", "map", status=2).stderr
