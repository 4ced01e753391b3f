"""The lazy readers agree with pyelftools, which decodes everything."""

import io
import itertools
import os

import pytest
from elftools.dwarf.callframe import FDE
from elftools.dwarf.locationlists import BaseAddressEntry, LocationParser
from elftools.elf.elffile import ELFFile

from emusan._loader._dwarf import location_entries
from emusan._loader.debug_search import SearchPath
from emusan._loader.dwarf_file import DwarfFile
from emusan._loader.image import ElfImage
from emusan._loader.line_table import LineTable
from emusan._loader.symbols import SymbolTable
from emusan._loader.unwind import UnwindTable
from support import build_text

from .samples import c_program, cxx_program

BUILDS = [
    "gcc -O2",
    "gcc -O2 -gdwarf-3",
    "gcc -O2 -flto",
    "clang -O2",
    "clang -O2 -gdwarf-4 -ffunction-sections",
]


@pytest.fixture(
    params=itertools.product((c_program, cxx_program), BUILDS), ids=lambda p: f"{p[0].__name__} {p[1]}"
)
def unit_pairs(request):
    program = request.param[0](request.param[1])
    theirs = ELFFile(io.BytesIO(program.read_bytes())).get_dwarf_info().iter_CUs()
    return list(zip(DwarfFile(ElfImage(program), SearchPath()).units(), theirs, strict=True))


def entry_pairs(unit_pairs):
    for unit, reference in unit_pairs:
        for theirs in reference.iter_DIEs():
            if not theirs.is_null():
                yield unit.die_at(theirs.offset - reference.cu_offset), theirs


def test_entries(unit_pairs):
    for ours, theirs in entry_pairs(unit_pairs):
        assert (f"DW_TAG_{ours.tag}", ours.end - ours.offset) == (theirs.tag, theirs.size)
        parent = ours.parent()
        assert (parent and parent.offset + theirs.cu.cu_offset) == getattr(
            theirs.get_parent(), "offset", None
        )
        for name, attribute in zip(ours.attributes, theirs.attributes.values(), strict=True):
            assert attribute.name in (f"DW_AT_{name}", "DW_AT_MIPS_linkage_name")
            if "str" in attribute.form:
                assert ours.stored_string(name) == attribute.value
            elif attribute.form.startswith("DW_FORM_addr"):
                assert ours.address(name) == attribute.value
            elif attribute.form.startswith("DW_FORM_ref"):
                target = theirs.get_DIE_from_attribute(attribute.name)
                assert ours.reference(name).offset == target.offset - target.cu.cu_offset
            elif isinstance(attribute.value, list):
                assert ours.raw(name) == bytes(attribute.value)
            elif attribute.form != "DW_FORM_flag_present":
                assert ours.raw(name) == attribute.raw_value or ours.raw(name) == attribute.value


def test_location_lists(unit_pairs):
    compared = 0
    for ours, theirs in entry_pairs(unit_pairs):
        if "location" not in ours or ours.expression("location") is not None:
            continue
        parser = LocationParser(theirs.dwarfinfo.location_lists())
        base, expected = ours.unit.root.address("low_pc"), []
        for entry in parser.parse_from_attribute(
            theirs.attributes["DW_AT_location"], theirs.cu["version"], theirs
        ):
            if isinstance(entry, BaseAddressEntry):
                base = entry.base_address
            elif entry.begin_offset < entry.end_offset:
                start = 0 if entry.is_absolute else base
                expected.append((start + entry.begin_offset, start + entry.end_offset, bytes(entry.loc_expr)))
        assert location_entries(ours, "location") == expected
        compared += 1
    assert compared


def test_lines(unit_pairs):
    compared = 0
    for unit, reference in unit_pairs:
        program, table = reference.dwarfinfo.line_program_for_CU(reference), LineTable(unit, 1)
        for row, following in itertools.pairwise(
            entry.state for entry in program.get_entries() if entry.state
        ):
            if not row.end_sequence and row.address < following.address:
                name = program["file_entry"][row.file - (program["version"] < 5)].name.decode()
                for address in (row.address, following.address - 1):
                    file, *position = table.place_at(address)
                    assert (os.path.basename(file), *position) == (
                        os.path.basename(name),
                        row.line,
                        row.column,
                    )
                    compared += 1
    assert compared


@pytest.mark.parametrize(
    "how", ["gcc -O2", "clang -O2", "gcc -O2 -static", "gcc -O2 -fno-asynchronous-unwind-tables"]
)
def test_unwind_rows(how):
    table = UnwindTable(ElfImage(c_program(how)))
    dwarf = ELFFile(io.BytesIO(c_program(how).read_bytes())).get_dwarf_info()
    entries = [each for each in dwarf.EH_CFI_entries() if isinstance(each, FDE)]
    if "-fno-" in how:
        entries += [each for each in dwarf.CFI_entries() if isinstance(each, FDE)]
    assert len(entries) > 8
    for entry in entries:
        low, high = entry["initial_location"], entry["initial_location"] + entry["address_range"]
        assert table.function_range(high - 1) == (low, high)
        for address, theirs in {
            row["pc"]: row for row in entry.get_decoded().table if row["pc"] < high
        }.items():
            ours, rules = (
                table.row_at(address),
                {key: rule for key, rule in theirs.items() if isinstance(key, int)},
            )
            if theirs["cfa"].expr is None and theirs["cfa"].offset is not None:
                assert ours[2:5] == (theirs["cfa"].reg, theirs["cfa"].offset, False)
            assert ours.saved == {key: rule.arg for key, rule in rules.items() if rule.type == "OFFSET"}
            assert ours.is_outermost == (rules[16].type == "UNDEFINED")
            assert ours.is_signal_frame == (b"S" in entry.cie["augmentation"])
    assert table.row_at(0) is None and table.function_range(1 << 40) is None


def test_realigned_frame():
    text = "void g(void *, void *); void f(int n) { _Alignas(64) char a[64]; char b[n]; g(a, b); }"
    image = ElfImage(build_text(text, "gcc -O1 -shared -fPIC"))
    rows = UnwindTable(image).rows(SymbolTable(image).named("f")[0].address)
    body = [row for row in rows if row.cfa_is_indirect]
    assert body and all(row.cfa_register == 6 and row.cfa_offset < 0 for row in body)
    assert all(row.saved_from_rbp[6] == 0 and row.saved[16] == -8 for row in body)


@pytest.mark.parametrize("how", ["gcc -O2", "gcc -O0 -gdwarf-2 -gstrict-dwarf -no-pie", "gcc -O2 -static"])
def test_headers_and_symbols(how):
    image, reference = ElfImage(c_program(how)), ELFFile(io.BytesIO(c_program(how).read_bytes()))
    fields = ("p_vaddr", "p_memsz", "p_offset", "p_filesz")
    loads = [tuple(segment[field] for field in fields) for segment in reference.iter_segments("PT_LOAD")]
    assert [segment[:4] for segment in image.segments] == loads
    assert (image.entry, image.is_position_independent) == (
        reference["e_entry"],
        reference["e_type"] == "ET_DYN",
    )
    assert image.interpreter == next(
        (each.get_interp_name() for each in reference.iter_segments("PT_INTERP")), None
    )
    symbols = SymbolTable(image)
    kinds = {"STT_FUNC": "function", "STT_OBJECT": "object", "STT_TLS": "tls", "STT_LOOS": "ifunc"}
    for each in reference.get_section_by_name(".symtab").iter_symbols():
        if each["st_info"]["type"] in kinds and isinstance(each["st_shndx"], int):
            name, is_global = each.name.partition("@")[0], each["st_info"]["bind"] != "STB_LOCAL"
            expected = name, each["st_value"], each["st_size"], kinds[each["st_info"]["type"]], is_global
            assert expected in symbols.named(name)
