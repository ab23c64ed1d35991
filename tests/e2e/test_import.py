"""mcm-cfg import, of register maps in CSV."""

import shlex
import tomllib

import pytest

from support import run, sample


def cfg(*arguments, **options):
    return run("mcm-cfg", *arguments, **options)


def imported_map(path, *options):
    result = cfg("import", path, *options)
    assert cfg("check", "--strict", "-", stdin=result.stdout).stdout == ""
    return {tag["name"]: tag for tag in tomllib.loads(result.stdout)["port"][0]["tag"]}, result.stderr


def public_map(name, *options):
    return imported_map(sample(f"register-maps/{name}.csv"), *options)


def test_a_meter_map_with_references():
    tags, notes = public_map("ion6200-meter")
    assert len(tags) == 19 and "references" in notes
    assert (tags["kwh_del"]["type"], tags["kwh_del"]["order"]) == ("mod10k:2", "CDAB")
    assert tags["kw_sum"] == {"name": "kw_sum", "address": "hr:119", "type": "i16", "scale": 0.1, "uom": "kW"}


def test_our_own_map_with_references(lab):
    """Scales are written as calls, and one call is a type."""
    tags, notes = imported_map(lab.file("""Point Name,Address,Type,Units,Transform,Table
run_time,40011,uint32,h,,holding_registers
shaft_power,40051,int16,kW,scale(0.01),holding_registers
pumped,40061,uint32,l,mod10k(False),holding_registers
""", "pump.csv"))
    assert list(tags) == ["run_time", "shaft_power", "pumped"] and "references" in notes
    assert tags["pumped"]["type"] == "mod10k:2" and "order" not in tags["pumped"]
    assert tags["shaft_power"] == {"name": "shaft_power", "address": "hr:50", "type": "i16", "scale": 0.01,
                                   "uom": "kW"}


def test_a_heat_pump_map_with_vendor_codes():
    tags, notes = public_map("stiebel-eltron-heatpump", "--base", 1, "--type", "2=i16*0.1", "--guess")
    outside = tags["OUTSIDE TEMPERATURE"]
    assert (outside["address"], outside["type"], outside["scale"], outside["uom"]) == ("ir:506", "i16", 0.1, "°C")
    assert len(tags) == 331 and "guessed the answers to 3 questions" in notes and "comment" not in outside


def test_our_own_map_with_vendor_codes(lab):
    """Semicolons, Latin-1, addresses from 1, and a function code in place of a table."""
    (lab.folder / "kiln.csv").write_text("""Function code;Modbus address;Designation;Model B;Data type;Unit
0x04;21;FLUE TEMPERATURE;x;3;°C
0x04;22;DOOR OPENINGS;;9;
0x03;71;SOAK TEMPERATURE;x;3;°C
""", encoding="latin-1")
    tags, notes = imported_map("kiln.csv", "--base", 1, "--type", "3=i16*0.5", "--guess")
    flue = tags["FLUE TEMPERATURE"]
    assert (flue["address"], flue["type"], flue["scale"], flue["uom"]) == ("ir:20", "i16", 0.5, "°C")
    assert tags["SOAK TEMPERATURE"]["address"] == "hr:70"
    assert len(tags) == 3 and "guessed: " in tags["DOOR OPENINGS"]["comment"] and "1 question" in notes


def test_an_inverter_map_with_scales_in_its_units():
    tags, notes = public_map("growatt-inverter-input", "--table", "ir")
    assert (tags["PV1 Voltage"]["address"], tags["PV1 Voltage"]["scale"], tags["PV1 Voltage"]["uom"]) == (
        "ir:1", 0.1, "V")
    assert tags["PV1 Watts"]["type"] == "u32" and "System Status" in tags and "base 0" in notes


def test_our_own_map_with_scales_in_its_units(lab):
    """No table column, names that only a second column gives, a value in two rows, and empty columns at the end."""
    tags, notes = imported_map(lab.file("""variable name,data type,register,documented name,unit,,,
,,0,Charger State,,,,
Cell Voltage,,1,Ucell,0.01V,,,
Charge Power,,2,Pchg H,0.1W,,,
,,3,Pchg L,0.1W,,,
""", "charger.csv"), "--table", "ir")
    cell = tags["Cell Voltage"]
    assert (cell["address"], cell["scale"], cell["uom"]) == ("ir:1", 0.01, "V")
    assert tags["Charge Power"]["type"] == "u32" and "Charger State" in tags and "base 0" in notes


def outline(tags):
    return ", ".join(f"{name} {tag['address']} {tag.get('type', 'u16')} {tag.get('scale', 1):g}"
                     for name, tag in tags.items())


def at(tags, address):
    tag = next(tag for tag in tags.values() if tag["address"] == address)
    return tag.get("type", "u16"), tag.get("scale", 1)


def test_a_boiler_map_whose_examples_settle_its_factors():
    tags, _ = public_map("solarfocus-boiler")
    assert at(tags, "ir:1100") == at(tags, "hr:32600") == ("i16", 0.1)


def test_a_ventilation_map_with_ragged_rows_and_no_types():
    tags, _ = public_map("thessla-ventilation")
    assert at(tags, "ir:16") == ("i16", 0.1) and at(tags, "hr:4238") == ("u16", 1)
    assert tags["outside_temperature"]["min"] == -99.9 and tags["airingSwitchCoef"]["max"] == 150


@pytest.mark.parametrize("text, expected", [
    ("Label,Address,Table,Divide by,Format\nOutside,1,input,10,s16", "Outside ir:1 i16 0.1"),
    ("Wat,Waar,Soort,Vorm,Stap\nBuiten,7,input,s16,0.1\nDruk,9,holding,u32,0.01",
     "Buiten ir:7 i16 0.1, Druk hr:9 u32 0.01"),
    ("Name,Address,Type,Factor,Range\nFlow,30002,uint16,10,0 to 6553.5", "Flow ir:1 u16 0.1"),
    ("Name,Address,Type,Factor,Range\nFlow,30002,uint16,10,0 to 655350", "Flow ir:1 u16 10"),
    ("Name,Address,Type,Factor,Note\nA,30002,int16,1/10,\nB,30003,int16,*10,450 = 45.0 C",
     "A ir:1 i16 0.1, B ir:2 i16 0.1"),
    ("Name,Address,Type,Factor\nA,30002,int16,0.1\nB,30003,int16,10", "A ir:1 i16 0.1, B ir:2 i16 10"),
    ("Name,Address,Type,Gain\nA,30002,int16,10", "A ir:1 i16 0.1"),
    ("Name,Address,Type,Unit\nA,30002,int16,V/10\nB,30003,int16,l/100km", "A ir:1 i16 0.1, B ir:2 i16 1"),
    ("Name,Address,Table,Type,Decimals\nAmps,6,input,float,3\nB,8,input,int16,2", "Amps ir:6 f32 1, B ir:8 i16 0.01"),
    ("Name,Address,Table,Type\nA,800,hr,string[6]\nB,806,hr,string[4]", "A hr:800 string:6 1, B hr:806 string:4 1"),
    ("Name,Address,Table,Type\nA,800,hr,string[6]\nB,803,hr,u16", "A hr:800 string:3 1, B hr:803 u16 1"),
    ("Name,Address,Min,Max\nA,30001,-500,500\nB,30002,0,500", "A ir:0 i16 1, B ir:1 u16 1"),
    ("Name,Address,Notes\nA,30001,two's complement\nB,30002,unsigned", "A ir:0 i16 1, B ir:1 u16 1"),
    ("Name,Address,Type,Signed\nA,30001,16 bit,yes\nB,30002,32 bit,no", "A ir:0 i16 1, B ir:1 u32 1"),
    ("Name,Address,Type,Size\nA,30001,u16,2\nB,30002,string,8\nC,30010,u32,4",
     "A ir:0 u16 1, B ir:1 string:4 1, C ir:9 u32 1"),
    ("30001;Flow, inlet;int16;0,1\n30002;Level;uint16;1", "Flow, inlet ir:0 i16 0.1, Level ir:1 u16 1"),
    ("Pump X,,,\nRegister,,Data,Scale\nName,Address,Type,Factor\nA,30001,int16,0.1", "A ir:0 i16 0.1"),
    ("Name,Address\nInput registers,\nA,1\nHolding registers,\nB,1", "A ir:1 u16 1, B hr:1 u16 1"),
    ("Name,Address,Table\nA,09,hr\nB,0A,hr\nC,10,hr", "A hr:9 u16 1, B hr:10 u16 1, C hr:16 u16 1"),
    ("|Name|Address|\n|---|:-:|\n|A|30001|", "A ir:0 u16 1"),
    ("Name,Address\nE L,30001\nE H,30002", "E L ir:0 u16 1, E H ir:0 u32 1"),
    ("Name,Address,Type\nA,30001,i16\nName,Note,Address\nB,x,30002", "A ir:0 i16 1, B ir:1 u16 1"),
    ("Name,Address,Scale\nA,30001,0.1\nName,Address,Divisor\nB,30002,100", "A ir:0 u16 0.1, B ir:1 u16 0.01"),
    ("Name,Address\nRelays (FC01),\nA,1\nEingangsregister,\nB,1\nNote: no holding registers,\nC,2",
     "A coil:1 bool 1, B ir:1 u16 1, C ir:2 u16 1"),
    ("Table,Address,Name\nHolding,0,A\n,1,B\nInput,0,C\n,1,D",
     "A hr:0 u16 1, B hr:1 u16 1, C ir:0 u16 1, D ir:1 u16 1"),
    ("Name,Address,FC read,FC write\nA,0,4,\nB,0,3,6", "A ir:0 u16 1, B hr:0 u16 1"),
    ("Name,Address\nA,3x0001\nB,4x0002", "A ir:0 u16 1, B hr:1 u16 1"),
    ("Name,Address (H),Table\nA,2010,hr", "A hr:8208 u16 1"),
    ("Name,Address,Physical\nA,30003,0002h\nB,30019,0012h", "A ir:2 u16 1, B ir:18 u16 1"),
    ("Nom;Adresse;Type;Signé;Décimales\nA;30001;16 bits;Oui;1\nB;30002;16 bits;Non;2",
     "A ir:0 i16 0.1, B ir:1 u16 0.01"),
    ("Name,Address,Table,Type,Format\nA,1,hr,S32,TEMP\nB,3,hr,U32,FIX2", "A hr:1 i32 0.1, B hr:3 u32 0.01"),
    ("Name,Address,Raw Min,Raw Max,Eng Min,Eng Max\nA,30001,0,4000,0,250", "A ir:0 u16 0.0625"),
    ("Name,Address,Unit\nA,30001,[0.1 V]\nB,30002,A (0.01)\nC,30003,10^-2 Hz",
     "A ir:0 u16 0.1, B ir:1 u16 0.01, C ir:2 u16 0.01"),
    ("Name,Address,Range\nA,30001,-40°C ~ 80°C\nB,30002,±100", "A ir:0 i16 1, B ir:1 i16 1"),
    ("Name,Address,Bit,Type\nA,30001,0,u16\nB,30001,1,u16", "A ir:0 bit:0 1, B ir:0 bit:1 1"),
    ("Name,Address,Type,Notes\nA,30001,bool,Bit 0\nB,30001,bool,Bit 1", "A ir:0 bit:0 1, B ir:0 bit:1 1"),
    ("Name,Address,Type\nA,30001,Double Integer\nB,30003,Signed Double Word", "A ir:0 i32 1, B ir:2 i32 1"),
    ("Name,Address,Type,Size\nA,30001,UCHAR,1\nB,30002,signed char,1", "A ir:0 u8 1, B ir:1 i8 1"),
    ("Name,Address,Type,Default\nA,30001,WORD,-1\nB,30002,WORD,0", "A ir:0 i16 1, B ir:1 u16 1"),
    ("Name,Address,Type\nA,30001,u32\nA,30002,u32\nB,30003,u16", "A ir:0 u32 1, B ir:2 u16 1"),
    ("Name,Address,Type\nLimit (high),30001,i16\nLimit (low),30002,i16",
     "Limit (high) ir:0 i16 1, Limit (low) ir:1 i16 1"),
])
def test_what_a_map_settles_is_not_asked(lab, text, expected):
    assert outline(imported_map(lab.file(text, "map.csv"))[0]) == expected


@pytest.mark.parametrize("text, answer, expected", [
    ("Name,Address,Table,Type,Factor\nFlow,1,input,int16,10", "--factors divide", "Flow ir:1 i16 0.1"),
    ("Name,Address,Table,Type,Factor\nFlow,1,input,int16,10", "--factors multiply", "Flow ir:1 i16 10"),
    ("Name,Address,Factor\nA,30001,1/10\nB,30002,*10", "--factors divide", "A ir:0 u16 0.1, B ir:1 u16 0.1"),
    ("Name,Address,Type,K\nA,30001,i16,100", "--column 'divisor=K'", "A ir:0 i16 0.01"),
    ("Name,Address,Type,K\nA,30001,i16,100", "--ignore 'K'", "A ir:0 i16 1"),
    ("Name,Address,Bias\nA,30001,-40", "--column 'offset=Bias'", "A ir:0 u16 1"),
    ("Name,Address,Unit,Scale\nA,30001,°C,10\nB,30002,V,0.1", "--factors divide", "A ir:0 u16 0.1, B ir:1 u16 0.1"),
    ("Name,Address,Scale\nA,30001,-2\nB,30002,0", "--column 'exponent=Scale'", "A ir:0 u16 0.01, B ir:1 u16 1"),
    ("Name,Address\nVolts (0.1 V),30001", "--factors divide", "Volts (0.1 V) ir:0 u16 0.1"),
    ("Name,Address\nVolts (0.1 V),30001", "--column scale=none", "Volts (0.1 V) ir:0 u16 1"),
    ("Grootheid,Address,Type\nA,30001,2", "--type '2=i16*0.1'", "A ir:0 i16 0.1"),
    ("Name,Address\nA,30001\nB,30003\nC,30005", "--type 'blank=f32'", "A ir:0 f32 1, B ir:2 f32 1, C ir:4 f32 1"),
    ("Name,Address,Type\nA,30001,long\nB,30002,long", "--type 'long=i16'", "A ir:0 i16 1, B ir:1 i16 1"),
    ("Name,Address,Type\nA,30001,string[6]", "--type 'string[6]=string:6'", "A ir:0 string:6 1"),
    ("Name,Address,Table\nA,1,3", "--column 'prefix=Table'", "A ir:1 u16 1"),
    ("Name,Register No,PDU,Table\nA,5,4,hr\nB,6,5,hr", "--base 1", "A hr:4 u16 1, B hr:5 u16 1"),
    ("Name,Address\nA,33000", "--base 0 --table hr", "A hr:33000 u16 1"),
    ("Name,Address\nHolding registers,\nA,1\nSensors,\nB,1", "--section 'Sensors=ir'", "A hr:1 u16 1, B ir:1 u16 1"),
    ("Name,Address,Table\nA,100,hr\nB,102a,hr", "--radix decimal", "A hr:100 u16 1"),
    ("Name,Register (1-based),Table\nA,1,hr", "--base 1", "A hr:0 u16 1"),
    ("Name,Address\nE high,30001\nE low,30002", "--halves join", "E high ir:0 u32 1, E low ir:1 u16 1"),
    ("Name,Address\nE high,30001\nE low,30002", "--halves apart", "E high ir:0 u16 1, E low ir:1 u16 1"),
    ("Name,Address,Q\nA,30001,1\nB,30002,2\nC,30003,0", "--column 'decimals=Q'",
     "A ir:0 u16 0.1, B ir:1 u16 0.01, C ir:2 u16 1"),
    ("Name,Address,Unit,Notes\nA,30001,0.1V,\nB,30002,A,divide by 100\nC,30003,%,16384 = 100 %", "--factors divide",
     "A ir:0 u16 0.1, B ir:1 u16 0.01, C ir:2 u16 0.00610352"),
    ("Name,Address,Range\nA,30001,50~350 (5.0~35.0 °C)\nB,30002,0~510 (0’00~5’10 MPa)\nC,30003,0~80 °C",
     "--factors divide", "A ir:0 u16 0.1, B ir:1 u16 0.01, C ir:2 u16 1"),
    ("Name,Address,Notes\nA,30001,offset -40", "--column offset=none", "A ir:0 u16 1"),
    ("Name,Address,Gain\nA,30001,0.1\nB,30002,10", "--factors divide", "A ir:0 u16 0.1, B ir:1 u16 0.1"),
    ("Name,Address,Length,Min\nA,30001,1,-40\nB,30002,2,0", "--type 'blank=u32'", "A ir:0 i16 1, B ir:1 u32 1"),
])
def test_what_a_map_leaves_open_is_asked(lab, text, answer, expected):
    path = lab.file(text, "map.csv")
    asked = cfg("import", path, status=2)
    assert asked.stdout == "" and answer in asked.stderr and "     line " in asked.stderr
    assert outline(imported_map(path, *shlex.split(answer))[0]) == expected
    assert "guessed: " in cfg("import", path, "--guess").stdout


def test_an_order_in_the_name_of_a_type_is_read_or_asked(lab):
    path = lab.file("Name,Address,Type\nA,30001,int32sw\nB,30003,uint32be\nC,30005,int16be", "map.csv")
    text = cfg("import", path).stdout
    assert outline(imported_map(path)[0]) == "A ir:0 i32 1, B ir:2 u32 1, C ir:4 i16 1" and text.count("CDAB") == 1
    path = lab.file("Name,Address,Type\nA,30001,int32le", "map.csv")
    assert "int32le=i32" in cfg("import", path, status=2).stderr
    assert "--order DCBA" in cfg("import", path, "--type", "int32le=i32", status=2).stderr


def test_all_questions_come_at_once_and_nothing_is_written(lab):
    lab.file("Name,Address,Type,Factor\nA,1,7,10\nB,2,u16,1", "map.csv")
    notes = cfg("import", "map.csv", "-o", "out.toml", status=2).stderr
    assert all(flag in notes for flag in ("--table", "--type", "--factors", "3 questions"))
    assert not (lab.folder / "out.toml").exists()


def test_a_column_can_be_switched_off(lab):
    path = lab.file("Name,Address,Scale\nA,30001,0.1", "map.csv")
    for flags in (["--column", "scale=none"], ["--ignore", "Scale"], ["--ignore", 3]):
        assert outline(imported_map(path, *flags)[0]) == "A ir:0 u16 1"


def test_a_row_with_a_cell_too_many_is_reported(lab):
    tags, notes = imported_map(lab.file("""Name,Address,Description,Max,Scale
A,30001,Fan,100,1
B,30002,Speeds 3, 4,150,1
C,30003,Level,100,0,5
""", "map.csv"))
    assert outline(tags).startswith("A ir:0 u16 1, B ir:1 u16 1") and tags["B"]["max"] == 150
    assert "map.csv:3: warning" in notes and "map.csv:4: warning" in notes and "C" not in tags


@pytest.mark.parametrize("name, expected", [
    ("u8", "u8"), ("s8", "i8"), (">f", "f32"), (">l", "i32"), (">H", "u16"), ("BIT03", "bit:3"),
    ("bool (bit 4)", "bit:4"), ("bits 4-7", "bits:4-7"), ("mod10k", "mod10k:2"), ("int64", "i64"), ("UINT48", "u48")])
def test_vendors_types(lab, name, expected):
    assert at(imported_map(lab.file(f"Name,Address,Type\nA,30001,{name}", "map.csv"))[0], "ir:0") == (expected, 1)


def test_a_length_gives_an_integer_its_width(lab):
    tags, _ = imported_map(lab.file("Name,Address,Type,Registers\nA,30001,integer,4", "map.csv"))
    assert tags["A"]["type"] == "i64"


def test_a_template_keeps_states_access_and_ranges(lab):
    cfg("import", lab.file("""Name,Address,Type,Scale,Access,Range,Notes
Mode,40001,u16,,R/W,,0=Off; 1=Heating 2; 5=Fault
Alarms,40002,u16,,R,,"Bit0: low, Bit3: high"
Setpoint,40003,i16,0.1,R/W,-5..30.5,
Power,40004,i16,P_SF,R,,
P_SF,40005,i16,,R,,
""", "map.csv"), "--template", "-o", "pump.toml")
    assert cfg("check", "--strict", "pump.toml").stdout == ""
    mode, alarms, setpoint, power, _ = tomllib.loads((lab.folder / "pump.toml").read_text())["tag"]
    assert mode["enum"] == {"0": "Off", "1": "Heating 2", "5": "Fault"} and "read_only" not in mode
    assert alarms["flags"] == {"0": "low", "3": "high"} and alarms["read_only"]
    assert (setpoint["min"], setpoint["max"], power["scale_factor"]) == (-5, 30.5, "hr:4")
    assert "TOML already" in cfg("import", "pump.toml", status=2).stderr


@pytest.mark.parametrize("encoding, name", [("cp1251", "Напряжение"), ("gbk", "电压"), ("cp932", "電圧表"), ("cp949", "전압")])
def test_an_encoding_is_said_or_given(lab, encoding, name):
    (lab.folder / "map.csv").write_text(f"Name,Address\n{name},30001\n", encoding=encoding)
    assert "--encoding" in cfg("import", "map.csv").stderr
    assert list(imported_map("map.csv", "--encoding", encoding)[0]) == [name]


@pytest.mark.parametrize("text", ["Name,Address,Type,Notes\nA,30001,u32,low word first",
                                  "Name,Address,Type\nA,30001,Float (LSW first)",
                                  "Long values come low word first\nName,Address,Type\nA,30001,u32"])
def test_an_order_that_is_given_in_words(lab, text):
    assert imported_map(lab.file(text, "map.csv"))[0]["A"]["order"] == "CDAB"


def test_options_that_a_format_cannot_use_are_refused(lab):
    sensors = lab.file("- name: P\n  address: 10\n", "map.yaml")
    assert "leave out" in cfg("import", sensors, "--base", 1, status=2).stderr


def test_states_in_brackets(lab):
    text = cfg("import", lab.file("Name,Address,Notes\nA,30001,Mode (0=Off; 7=Heat)", "map.csv")).stdout
    assert '{ 0 = "Off", 7 = "Heat" }' in text
