"""The instructions that test_instructions.py compares. rbx, rsi, rdi and r13 point to memory."""

import itertools
from typing import NamedTuple

CF, PF, AF, ZF, SF, OF = 1, 4, 0x10, 0x40, 0x80, 0x800
ALL = CF | PF | AF | ZF | SF | OF
CONDITIONS = ["o", "no", "b", "ae", "e", "ne", "be", "a", "s", "ns", "p", "np", "l", "ge", "le", "g"]
# The suffix, and three registers of that size.
SIZES = [
    ("b", "%al", "%dh", "%cl"),
    ("w", "%ax", "%dx", "%r9w"),
    ("l", "%eax", "%edx", "%r9d"),
    ("q", "%rax", "%rdx", "%r9"),
]


class Case(NamedTuple):
    text: str
    defined_flags: int = ALL


def listed(text):
    return [Case(case.strip()) for line in text.strip().splitlines() for case in line.split(" | ")]


def arithmetic():
    for s, a, b, c in SIZES:
        for name in ["add", "adc", "sub", "sbb", "cmp", "and", "or", "xor", "test", "mov"]:
            flags = ALL & ~AF if name in ("and", "or", "xor", "test") else ALL
            for operands in [
                f"{a}, {b}",
                f"{a}, {a}",
                f"$-3, {c}",
                f"{a}, 1(%rbx)",
                f"-8(%r13), {c}",
                "$77, (%rbx)",
            ]:
                yield Case(f"{name}{s} {operands}", flags)
            if name not in ("cmp", "test", "mov"):
                yield Case(f"lock {name}{s} {a}, (%rbx)", flags)
        for name in ["inc", "dec", "neg", "not"]:
            yield from (Case(f"{name}{s} {b}"), Case(f"{name}{s} (%rbx)"), Case(f"lock {name}{s} (%rbx)"))
        for name in ["xchg", "xadd", "cmpxchg"]:
            for operands in [f"{c}, {b}", f"{b}, {a}", f"{a}, {b}", f"{b}, {b}", f"{c}, (%rbx)"]:
                yield Case(f"{name}{s} {operands}")
            yield Case(f"lock {name}{s} {c}, 3(%rbx)")
        yield Case(f"mov {a}, (%rbx); lock cmpxchg {c}, (%rbx)")
        yield Case(f"mov {a}, {b}; cmpxchg {c}, {b}")
        for operand in [c, "(%rbx)"]:
            yield from (Case(f"{name}{s} {operand}", CF | OF) for name in ["mul", "imul"])
            yield from (
                Case(f"or $1, %r9; xor %edx, %edx; {name}{s} {operand}", 0) for name in ["div", "idiv"]
            )
            yield from (Case(f"cqo; {name}{s} {operand}", 0) for name in ["div", "idiv"])
        if s != "b":
            yield from (Case(f"imul {operands}", CF | OF) for operands in [f"{a}, {b}", f"$-77, (%rbx), {b}"])
    yield from (Case(f"shr $9, %rdx; bts $60, %r9; {name} %r9", 0) for name in ["div", "idiv"])
    for name, a, d in [
        ("cmpxchg8b", "(%rbx), %eax", "4(%rbx), %edx"),
        ("cmpxchg16b", "(%rbx), %rax", "8(%rbx), %rdx"),
    ]:
        yield from (
            Case(f"lock {name} (%rbx)"),
            Case(f"mov {a}; mov {d}; {name} (%rbx)"),
            Case(f"{name} 4(%rbx)"),
        )


def shifts_and_bits():
    for s, a, b, c in SIZES:
        for name in ["shl", "shr", "sar", "rol", "ror", "rcl", "rcr"]:
            many = ALL & ~OF if name[0] == "r" else PF | ZF | SF | (CF if s in "lq" else 0)
            for operand in [b, "(%rbx)"]:
                yield Case(f"{name}{s} {operand}", ALL & ~AF)
                yield from (
                    Case(f"{name}{s} {count}, {operand}", many) for count in ["%cl", "$5", "$0", "$32"]
                )
                yield Case(f"cmp %rax, %r8; {name}{s} %cl, {operand}", many)
        if s == "b":
            continue
        for name, count, operand in itertools.product(["shld", "shrd"], ["%cl", "$7"], [b, "(%rbx)"]):
            yield Case(
                f"and ${15 if s == 'w' else 255}, %ecx; {name} {count}, {a}, {operand}", CF | PF | ZF | SF
            )
        for name in ["bt", "bts", "btr", "btc", "lock bts", "lock btr", "lock btc"]:
            yield Case(f"movsbq %al, %rax; {name} {a}, (%rbx)", CF | ZF)
            yield Case(f"{name}{s} $37, (%rbx)", CF | ZF)
            if "lock" not in name:
                yield Case(f"cmp %rax, %r8; {name} {a}, {b}", CF | ZF)
        for operand in [a, "(%rbx)"]:
            yield from (Case(f"{name} {operand}, %{c[1:]}", ZF) for name in ["bsf", "bsr"])
            yield from (Case(f"{name} {operand}, {c}", CF | ZF) for name in ["lzcnt", "tzcnt"])
            yield Case(f"popcnt {operand}, {c}")
        yield from (Case(f"movbe {a}, (%rbx)"), Case(f"movbe (%rbx), {a}"))
    for s, a, _, _ in SIZES:
        yield from (Case(f"crc32{s} {operand}, {'%r9' if s == 'q' else '%r9d'}") for operand in [a, "(%rbx)"])


def bit_manipulation():
    for (_, a, b, c), is_memory in itertools.product(SIZES[2:], [False, True]):
        source = "(%rbx)" if is_memory else a
        for setup in ["", "and $0x7f7f, %edx; "]:
            yield from (Case(f"{setup}{name} {b}, {source}, {c}") for name in ["shlx", "shrx", "sarx"])
            yield Case(f"{setup}bzhi {b}, {source}, {c}", CF | ZF | SF | OF)
            yield Case(f"{setup}bextr {b}, {source}, {c}", CF | ZF | OF)
        yield from (Case(f"{name} {source}, {b}, {c}") for name in ["pdep", "pext", "mulx"])
        yield from (
            Case(f"mulx {source}, {c}, {c}"),
            *(Case(f"rorx ${count}, {source}, {c}") for count in (0, 32, 45)),
        )
        yield Case(f"andn {source}, {b}, {c}", CF | ZF | SF | OF)
        yield from (Case(f"{name} {source}, {c}", CF | ZF | SF | OF) for name in ["blsi", "blsr", "blsmsk"])
        for first, second in itertools.product(["adcx", "adox"], repeat=2):
            yield Case(f"{first} {source}, {c}; {second} {b}, {a}")
    yield Case("rorx $3, state+656(%rip), %r9")


def conditions():
    setters = [
        "cmp %rax, %rdx",
        "cmp %al, %dl",
        "add %eax, %edx",
        "test %ax, %dx",
        "inc %eax",
        "sbb %rax, %rdx",
        "nop",
    ]
    for setter in setters:
        yield Case(
            f"{setter}; " + "; ".join(f"set{cc} {n}(%rbx)" for n, cc in enumerate(CONDITIONS)), ALL & ~AF
        )
    for cc in CONDITIONS:
        yield Case(f"cmp %rax, %rdx; cmov{cc} %r8d, %r9d; j{cc} 1f; not %r10; 1:")
    yield from (
        Case(f"and $3, %ecx; cmp %al, %dl; {name} 1f; not %r10; 1:")
        for name in ["loop", "loope", "loopne", "jrcxz"]
    )


def strings():
    for name, s, direction in itertools.product(
        ["movs", "stos", "lods", "cmps", "scas"], "bwlq", ["cld", "std"]
    ):
        for prefix in ["", "repe", "repne"] if name in ("cmps", "scas") else ["", "rep"]:
            yield Case(f"and $3, %ecx; cmp %al, %dl; {direction}; {prefix} {name}{s}")


def miscellaneous():
    return listed("""
        cbw | cwde | cdqe | cwd | cdq | cqo | lahf | sahf | cmc | stc | clc | bswap %eax | bswap %r9
        movzbl %ah, %edx | movsbw %al, %dx | movswq (%rbx), %rdx | movslq (%rbx), %rdx
        movsbl (%rbx), %edx | lea -9(%rax,%rdx,8), %r9 | lea 5(%eax,%edx,2), %r9 | lea (%rax,%rdx), %r9w
        mov (%ebx), %rax | and $31, %al; xlat | xchg %eax, %eax | xchg %r8, %rax
        push %rax; popw %dx; popw (%rbx); add $4, %rsp; cmp %al, %al
        push %rax; push (%rsp); pop (%rsp); pop %rdx | enter $32, $0; leave | endbr64 | pause
        nopw 0(%rax,%rax) | mfence; lfence; sfence | prefetcht0 (%rax) | prefetchw (%rax) | clflush (%rbx)
        movnti %rax, (%rbx) | rdsspq %rax | lea 1f(%rip), %rax; notrack jmp *%rax; 1: mov $0, %eax
        repne; jmp 1f; 1: | xacquire lock addl $1, (%rbx) | movabs state+656, %rax | ud2 | hlt | cli
        in $0x80, %al | mov %cr0, %rax | rdmsr | .byte 0xf0, 0x01, 0xc0
        .byte 0xf0, 0x0f, 0xab, 0xc8 | .byte 0xf0, 0x89, 0x03 | .byte 0xff, 0xd8 | .byte 0xff, 0xe8
    """)


def integer_cases():
    return [*arithmetic(), *shifts_and_bits(), *conditions(), *strings(), *miscellaneous()]


def encoded(*parts):
    return Case(".byte " + ", ".join(map(hex, itertools.chain(*parts))))


def opcodes_in(ranges):
    return [each for span in ranges.split() for each in range(int(span[:2], 16), int(span[-2:], 16) + 1)]


def vector_cases():
    """Every MMX and SSE opcode with each prefix that makes it valid on some processor."""
    one_byte = {
        (): "10-17 28-2f 50-6b 6e-77 7e-7f c2 c4-c6 d1-d5 d7-e5 e7-ef f1-fe",
        (0x66,): "10-17 28-2f 50-51 54-76 7c-7f c2 c4-c6 d0-ef f1-fe",
        (0xF3,): "10-12 16 2a 2c-2d 51-53 58-5f 6f-70 7e-7f c2 d6 e6",
        (0xF2,): "10-12 2a 2c-2d 51 58-5a 5c-5f 70 7c-7d c2 d0 d6 e6 f0",
    }
    maps = [(prefix, (0x0F,), opcodes) for prefix, opcodes in one_byte.items()] + [
        ((), (0x0F, 0x38), "00-0b 1c-1e c8-cd"),
        ((0x66,), (0x0F, 0x38), "00-0b 10 14-15 17 1c-1e 20-25 28-2b 30-35 37-41 cf db-df"),
        ((), (0x0F, 0x3A), "0f cc"),
        ((0x66,), (0x0F, 0x3A), "08-0f 14-17 20-22 40-42 44 60-63 ce-cf df"),
    ]
    # REX and ModRM: low registers, high registers with REX.W, and memory.
    operands = [((), (0xD1,)), ((0x4D,), (0xF2,)), ((), (0x13,)), ((0x4D,), (0x4D, 0x10))]
    for prefix, escape, ranges in maps:
        for opcode, (rex, modrm) in itertools.product(opcodes_in(ranges), operands):
            is_short = len(escape) == 1
            has_immediate = escape[-1] == 0x3A or (
                is_short and (0x70 <= opcode <= 0x73 or 0xC2 <= opcode <= 0xC6)
            )
            immediate = [(opcode * 29 + modrm[0]) % (8 if is_short else 128)] * has_immediate
            yield encoded(
                prefix, rex, escape, [opcode], [] if is_short and opcode == 0x77 else modrm, immediate
            )


def x87_cases():
    stores_addresses = {(0xD9, 6), (0xDD, 6)}  # fnstenv and fnsave
    for opcode, reg in itertools.product(range(0xD8, 0xE0), range(8)):
        if (opcode, reg) not in stores_addresses and (opcode, reg) not in {(0xD9, 4), (0xDD, 4)}:
            yield encoded([opcode, reg << 3 | 3])
        for rm in (
            range(8) if (opcode == 0xD9 and reg >= 4) else range(4) if (opcode, reg) == (0xDB, 4) else (0, 1)
        ):
            yield encoded([opcode, 0xC0 | reg << 3 | rm])


def mixed_cases():
    """Sequences in which values stay in the host's registers across other kinds of instruction."""
    return listed("""
        addsd %xmm1, %xmm2; rdtsc; mov $0, %eax; mov $0, %edx; mulsd %xmm2, %xmm1
        paddb %xmm1, %xmm2; lock incl (%rbx); paddb %xmm2, %xmm1; movbe (%rbx), %eax; paddb %xmm1, %xmm2
        pxor %xmm3, %xmm2; pcmpistri $12, 1(%rbx), %xmm1; paddb %xmm2, %xmm1; adc %ecx, %eax
        pcmpestrm $64, (%rbx), %xmm4; paddb %xmm0, %xmm1 | mov %rbx, %rax; pcmpistri $8, (%rax), %xmm0
        cmp %rax, %rdx; fcmovbe %st(1), %st; setl %cl; fucomi %st(2), %st; seta %dl
        sub %rax, %rdx; movq %rdx, %xmm1; cvttsd2si %xmm1, %rax; setg %cl
        ucomisd %xmm1, %xmm2; jp 1f; cmova %rax, %rdx; 1: | movaps 8(%rbx), %xmm1 | movups 3(%rbx), %xmm1
        and $7, %eax; movsd -8(%rbx,%rax,8), %xmm9 | movss state+660(%rip), %xmm1 | movq (%ebx), %xmm1
        pshufd $27, state+656(%rip), %xmm1
        movq %fs:0, %xmm1; movq %xmm1, %rax; sub %fs:0, %rax; pxor %xmm1, %xmm1
        stmxcsr (%rbx); xorl $0x6000, (%rbx); ldmxcsr (%rbx); divsd %xmm1, %xmm2
        movl $-1, (%rbx); ldmxcsr (%rbx)
        sub $520, %rsp; fxsave (%rsp); pxor %xmm9, %xmm9; fninit; fxrstor (%rsp); add $520, %rsp; cmp %al, %al
        fnsave -128(%rsp); frstor -128(%rsp) | fnstenv -32(%rsp); fldenv -32(%rsp); fwait
    """)


def string_comparisons():
    # Few distinct characters and short lengths, so that there is something to find.
    alike = "mov $0x81018101, %ecx; movd %ecx, %xmm3; pshufd $0, %xmm3, %xmm3"
    alike += "; pand %xmm3, %xmm1; pand %xmm3, %xmm2"
    for name, control in itertools.product(["pcmpestri", "pcmpestrm", "pcmpistri", "pcmpistrm"], range(128)):
        setup = f"{alike}; and $3, %eax; sar $27, %edx" if control % 3 else "nop"
        yield Case(f"{setup}; {name} ${control}, %xmm2, %xmm1")
