"""What the loader reads, against what the compiler knew."""

import pytest

from emusan._loader.formula import evaluate
from emusan._loader.locations import CFA, AtAddress, Indirect, InMemory, InRegister
from support import build_text, native

from .samples import PROGRAMS, c_program, cxx_program, debug_info, function, global_type

BUILDS = [
    "gcc -O0",
    "gcc -O2",
    "gcc -O0 -gdwarf-2 -no-pie",
    "gcc -O2 -gdwarf-3",
    "gcc -O2 -gdwarf-4 -fdebug-types-section",
    "gcc -O2 -flto",
    "gcc -O2 -gdwarf64",
    "gcc -O2 -gsplit-dwarf",
    "clang -O0",
    "clang -O2",
    "clang -O0 -gdwarf-2",
    "clang -O2 -gdwarf-3",
    "clang -O2 -gdwarf-4 -ffunction-sections",
    "clang -O0 -fdebug-types-section",
    "clang -O2 -gsplit-dwarf",
]
every_build = pytest.mark.parametrize("how", BUILDS)
RSI = 4


def members_of(struct):
    return {member.name: member for member in struct.members}


def places_at(variable, address):
    return [place for low, high, place in variable.locations if low <= address < high]


@every_build
def test_layouts_match_the_compilers(how):
    info = debug_info(c_program(how))
    record, bits = (members_of(global_type(info, name)) for name in ("the_record", "the_bits"))
    printed = native(c_program(how)).stdout.decode().splitlines()
    assert len(printed) == 16
    for owner, name, position, size in map(str.split, printed):
        if owner == "record":
            assert (record[name].offset, record[name].type.size) == (int(position), int(size)), name
        else:
            assert (8 * bits[name].offset + bits[name].bit_offset, bits[name].bit_size) == (
                int(position),
                int(size),
            )


@every_build
def test_c_types(how):
    info = debug_info(c_program(how))
    assert global_type(info, "pointer_first").name == "Point *"
    record = global_type(info, "the_record")
    types = {member.name: member.type for member in record.members}
    expected = {
        "id": ("integer", "unsigned long"),
        "grid": ("array", "int[2][3]"),
        "corner": ("struct", "Point"),
        None: ("union", "(anonymous union)"),
        "compare": ("pointer", "int (*)(void *, char **, ...)"),
        "row": ("pointer", "int (*)[3]"),
        "words": ("array", "char *[2]"),
        "colour": ("enum", "colour"),
        "flag": ("bool", "_Bool"),
        "tail": ("array", "long[]"),
    }
    assert {name: (types[name].kind, types[name].name) for name in expected} == expected
    assert types["next"].target is record and not record.is_cxx
    assert (types["grid"].count, types["grid"].target.count, types["tail"].count) == (2, 3, None)
    assert types["corner"].is_anonymous and types["wave"].kind == "other"
    assert types["tail"].target.is_signed and not types["id"].is_signed
    assert types["lanes"].is_vector
    assert not types["hidden"].target.is_complete
    assert info.complete(types["hidden"].target).size == 32


@every_build
def test_globals(how):
    info = debug_info(c_program(how))
    for name, type_name in {"table": "double[100]", "sized_later": "int[7]", "calls": "int[4]"}.items():
        (symbol,) = [each for each in info.symbols.objects if name in each.name.split(".")]
        for address in (symbol.address, symbol.address + symbol.size - 1):
            found = info.global_at(address)
            assert (found.name, found.address, found.type.name) == (name, symbol.address, type_name)
    (calls,) = function(info, "counter").variables
    assert {place for _, _, place in calls.locations} == {AtAddress(symbol.address)}
    assert info.global_at(function(info, "main").entry) is None


@every_build
def test_signatures(how):
    info = debug_info(c_program(how))
    found = function(info, "by_value")
    signature = [(each.name, each.type.name) for each in found.parameters]
    assert signature == [("point", "Point"), ("record", "record *"), ("scale", "double")]
    assert (found.result.name, found.is_variadic, found.is_cxx) == ("long", True, False)
    assert found.entry == info.symbols.named("by_value")[0].address
    (place,) = places_at(found.parameters[1], found.entry)
    assert place == InRegister(RSI) if "-O2" in how else isinstance(place, InMemory)
    for name in ("by_value", "outer", "counter", "main", "variable_length"):
        assert function(info, name).is_optimized == ("-O2" in how), name


@every_build
def test_inlined_frames(how):
    info = debug_info(c_program(how))
    outer = function(info, "outer")
    source = (PROGRAMS / "sample.c").read_text().splitlines()
    expected = [
        (
            name,
            str(PROGRAMS / "sample.c"),
            next(n for n, text in enumerate(source, 1) if f"line: {name}" in text),
        )
        for name in ("inner", "middle", "outer")
    ]
    stacks = [
        [(each.function, each.file, each.line) for each in info.lines_at(at)]
        for at in range(*outer.ranges[0])
    ]
    assert expected in stacks
    assert [(call.name, call.depth) for call in outer.inlined_calls] == [("middle", 1), ("inner", 2)]
    (scratch,) = [each for each in outer.inlined_calls[1].variables if each.name == "scratch"]
    assert scratch in outer.variables and (scratch.inline_depth, scratch.type.size) == (2, 24)
    assert all(isinstance(place, InMemory) for _, _, place in scratch.locations)


@every_build
def test_classes(how):
    info = debug_info(cxx_program(how))
    size, plain_offset, box_offset, slot = map(int, native(cxx_program(how)).stdout.split())
    constructor = info.functions_named("ns::Joined::Joined")[0]
    joined = info.complete(constructor.constructs)
    assert (joined.name, joined.kind, joined.size, joined.is_cxx) == ("ns::Joined", "struct", size, True)
    assert constructor.parameters[0].is_artificial and constructor.parameters[-1].name == "seed"
    left, plain, box, *others = joined.members
    assert (plain.is_base, plain.offset, box.offset) == (True, plain_offset, box_offset)
    assert box.type.members[0].type.name == "ns::Box<unsigned long>::Lid" and len(box.type.members) == 1
    kinds = [(each.name, each.type.kind, each.type.size) for each in others]
    assert kinds[0] == ("alias", "pointer", 8)
    assert kinds[1:] == [("field", "other", 8), ("method", "other", 16), ("nothing", "other", 8)]
    (root,) = [each for each in info.complete(left.type).members if each.is_base]
    assert (root.type.name, root.offset, root.is_virtual_base, root.vbase_offset_slot) == (
        "ns::Root",
        None,
        True,
        slot,
    )
    assert {each.destroys.name for each in info.functions_named("ns::Joined::~Joined")} == {"ns::Joined"}
    assert "ns::Box<unsigned long>" in [
        call.constructs and call.constructs.name for call in constructor.inlined_calls
    ]


@every_build
def test_cxx_names(how):
    info = debug_info(cxx_program(how))
    overloads = {each.parameters[0].type.name for each in info.functions_named("ns::overloaded")}
    assert overloads == {"int", "ns::Joined::Outside &"}
    found = {
        each.name: each.type.name
        for each in filter(None, (info.global_at(o.address) for o in info.symbols.objects))
    }
    assert found["ns::Box<unsigned long>::made"] == "int[3]"
    assert found["(anonymous namespace)::hidden"] == "(anonymous namespace)::Hidden"
    pack = function(info, "_ZN2ns4packIJilEEElcDpT_")
    assert [each.type.name for each in pack.parameters] == ["char", "int", "long"]
    assert pack.constructs is None and pack.destroys is None
    (symbol,) = [each for each in info.symbols.functions if each.name.startswith("_ZZ11with_lambda")]
    assert info.function_at(symbol.address).name == "with_lambda::(lambda)::operator()"


@pytest.mark.parametrize("how", ["gcc -O0", "clang -O0"])
def test_inheriting_constructor(how):
    info = debug_info(cxx_program(how))
    symbol = next(each for each in info.symbols.functions if "4HeirCI" in each.name)
    assert info.function_at(symbol.address).constructs.name == "ns::Heir"


@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O2", "gcc -O0 -gdwarf-3", "clang -O0", "clang -O2"])
def test_variable_length_array_size(how):
    found = function(debug_info(c_program(how)), "variable_length")
    matrix = next((each for each in found.variables if each.name == "matrix"), None)
    if matrix is None and how.startswith("clang"):
        pytest.skip("clang 19 gives a variable-length array no location")
    assert (matrix.type.count, matrix.type.size) == (None, None)
    assert all(isinstance(place, InMemory | Indirect) for _, _, place in matrix.locations)
    # With 6 in every register and slot, each dimension is 6, or 7 where the slot holds the upper bound.
    sizes = {evaluate(formula, lambda _: 6, lambda *_: 6) for _, _, formula in matrix.byte_size_expression}
    assert sizes == {4 * 7 * 7 if how.startswith("gcc -O0") else 4 * 6 * 6}


def test_frame_base_list_is_resolved():
    (text,) = function(debug_info(c_program("gcc -O0 -gdwarf-2 -gstrict-dwarf -no-pie")), "outer").parameters
    ((_, _, modern),) = function(debug_info(c_program()), "outer").parameters[0].locations
    assert modern.register == CFA
    assert text.locations[0][2] == InMemory(7, 8 + modern.offset)
    assert InMemory(6, 16 + modern.offset) in [place for _, _, place in text.locations]


def test_cold_part_and_call_sites():
    info = debug_info(c_program("gcc -O2"))
    found = function(info, "with_cold_part")
    (cold,) = info.symbols.named("with_cold_part.cold")
    assert info.function_at(cold.address) is found and len(found.ranges) == 2
    assert found.entry == info.symbols.named("with_cold_part")[0].address
    assert "opaque *" in [each.name for each in found.call_sites.values()]
    assert info.result_type_of("make_opaque", found).name == "opaque *"
    assert info.result_type_of("no_such_function", found) is None


@pytest.mark.parametrize("linker", ["bfd", "gold"])
def test_discarded_code_claims_no_address(linker):
    text = "volatile int v; void unused(void) {" + "v++;" * 2000 + "}\nint main(void) { return v; }"
    info = debug_info(build_text(text, f"gcc -ffunction-sections -Wl,--gc-sections -fuse-ld={linker}"))
    for symbol in info.symbols.functions:
        places = [(each.function, each.line) for each in info.lines_at(symbol.address)]
        assert places == ([("main", 2)] if symbol.name == "main" else []), symbol.name


def test_struct_with_two_definitions_stays_incomplete(tmp_path):
    for name, members in (("a", "int x, y;"), ("b", "long z;")):
        (tmp_path / f"{name}.c").write_text(f"struct node {{ {members} }} {name};")
    info = debug_info(build_text("struct node *p; int main() {}", libraries=f"{tmp_path}/a.c {tmp_path}/b.c"))
    assert not info.complete(global_type(info, "p").target).is_complete
