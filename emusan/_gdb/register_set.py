"""The registers that gdb is told of: their order, sizes and types, and the XML that describes them."""

from typing import NamedTuple


class Register(NamedTuple):
    name: str
    size: int
    type: str
    group: str = ""


def _registers(names: str, size: int, type: str, group: str = "") -> list[Register]:
    return [Register(name, size, type, group) for name in names.split()]


def _numbered(prefix: str, numbers: range) -> str:
    return " ".join(f"{prefix}{number}" for number in numbers)


def _flags(name: str, bits: str) -> str:
    fields = "".join(
        f'<field name="{flag}" start="{bit}" end="{bit}"/>'
        for bit, flag in enumerate(bits.split())
        if flag != "-"
    )
    return f'<flags id="{name}" size="4">{fields}</flags>'


def _vector_union() -> str:
    lanes = [(4, "float", "ieee_single"), (2, "double", "ieee_double")]
    lanes += [(128 // bits, f"int{bits}", f"int{bits}") for bits in (8, 16, 32, 64)]
    vectors = "".join(f'<vector id="{name}s" type="{type}" count="{count}"/>' for count, name, type in lanes)
    fields = "".join(f'<field name="v{count}_{name}" type="{name}s"/>' for count, name, _ in lanes)
    return f'{vectors}<union id="vec128">{fields}<field name="uint128" type="uint128"/></union>'


# Each feature has the types that it defines, and its registers.
_FEATURES = {
    "core": (
        _flags("i386_eflags", "CF - PF - AF - ZF SF TF IF DF OF - - NT - RF VM AC VIF VIP ID"),
        [
            *_registers("rax rbx rcx rdx rsi rdi", 8, "int64"),
            *_registers("rbp rsp", 8, "data_ptr"),
            *_registers(_numbered("r", range(8, 16)), 8, "int64"),
            Register("rip", 8, "code_ptr"),
            Register("eflags", 4, "i386_eflags"),
            *_registers("cs ss ds es fs gs", 4, "int32"),
            *_registers(_numbered("st", range(8)), 10, "i387_ext"),
            *_registers("fctrl fstat ftag fiseg fioff foseg fooff fop", 4, "int", "float"),
        ],
    ),
    "sse": (
        _vector_union() + _flags("i386_mxcsr", "IE DE ZE OE UE PE DAZ IM DM ZM OM UM PM - - FZ"),
        [
            *_registers(_numbered("xmm", range(16)), 16, "vec128"),
            Register("mxcsr", 4, "i386_mxcsr", "vector"),
        ],
    ),
    "linux": ("", [Register("orig_rax", 8, "int")]),
    "segments": ("", _registers("fs_base gs_base", 8, "int")),
    "avx": ("", [Register(f"ymm{number}h", 16, "uint128") for number in range(16)]),
}

REGISTERS = [register for _, registers in _FEATURES.values() for register in registers]


def target_description() -> bytes:
    parts = ['<?xml version="1.0"?><target><architecture>i386:x86-64</architecture><osabi>GNU/Linux</osabi>']
    for feature, (types, registers) in _FEATURES.items():
        parts.append(f'<feature name="org.gnu.gdb.i386.{feature}">{types}')
        for name, size, type, group in registers:
            in_group = f' group="{group}"' if group else ""
            parts.append(f'<reg name="{name}" bitsize="{8 * size}" type="{type}"{in_group}/>')
        parts.append("</feature>")
    return "".join([*parts, "</target>"]).encode()
