"""Every encoding that may be an AVX instruction. Which of them are is left to the host's processor."""

import itertools

from .instruction_cases import Case, encoded, listed, opcodes_in

# By map and VEX.pp. What is left out is BMI, FMA4, AMX, AVX-512's masks, and extensions from 2023 on.
_OPCODES = {(1, prefix): "10-2f 50-7f ae c2-c6 d0-fe" for prefix in range(4)} | {
    (2, 1): "00-47 50-5a 78-79 8c-8e 96-af b4-bf cf db-df",
    (3, 1): "00-22 38-46 4a-4c 60-63 ce-cf df",
}
# REX's bits, and ModRM: low registers, high ones, memory aligned to 16 bytes, and memory aligned to 32.
_OPERANDS = [(0, [0xD1]), (5, [0xF2]), (0, [0x13]), (5, [0x5D, 0x10])]


def vex_encodings(operands=_OPERANDS, sources=(0, 12)):
    for (table, prefix), ranges in _OPCODES.items():
        choices = itertools.product(opcodes_in(ranges), operands, sources, range(2), range(2))
        for opcode, (rex, modrm), source, is_long, is_wide in choices:
            last = is_wide << 7 | (~source & 15) << 3 | is_long << 2 | prefix
            is_short = table == 1 and not rex and not is_wide
            vex = [0xC5, 0x80 | last] if is_short else [0xC4, (~rex & 7) << 5 | table, last]
            has_immediate = table == 3 or (table == 1 and (0x70 <= opcode <= 0x73 or 0xC2 <= opcode <= 0xC6))
            immediate = [(opcode * 29 + modrm[0] + last) % (32 if table == 1 else 256)] * has_immediate
            yield bytes([*vex, opcode, *([] if (table, opcode) == (1, 0x77) else modrm), *immediate])


def encoded_cases():
    return [encoded(each) for each in vex_encodings()]


def gathers():
    for name, (data, index, width) in itertools.product(
        ["vpgather{}{}", "vgather{}p{}"], itertools.product("dq", "dq", "xy")
    ):
        mnemonic = name.format(index, data if name[1] == "p" else {"d": "s", "q": "d"}[data])
        wide = "x" if (index, data) == ("q", "d") else width
        narrow = "x" if (index, data) == ("d", "q") else width
        # Indexes from -4 to 3, in a register whose number means "none" to other instructions.
        small = "vpsrad $29, %ymm4, %ymm4" + "; vpmovsxdq %xmm4, %ymm4" * (index == "q")
        for address in ["(%rbx,%{}mm4,8)", "5(%r13d,%{}mm4,2)", "state+700(,%{}mm4,4)"]:
            yield Case(f"{small}; {mnemonic} %{wide}mm9, {address.format(narrow)}, %{wide}mm2")
        yield Case(f"vpxor %xmm1, %xmm1, %xmm1; {mnemonic} %{wide}mm1, (%rax,%{narrow}mm12), %{wide}mm13")
        yield Case(f"vpcmpeqd %ymm1, %ymm1, %ymm1; {mnemonic} %{wide}mm1, (,%{narrow}mm12,8), %{wide}mm13")


def sequences():
    """Values stay in the host's registers across other kinds of instruction."""
    return listed("""
        vpsllw $3, %ymm1, %ymm9 | vpsrad $5, %ymm10, %ymm1 | vpslldq $3, %ymm1, %ymm2
        vpsrldq $9, %xmm1, %xmm2
        paddb %xmm1, %xmm2; vpaddb %ymm2, %ymm1, %ymm3; pxor %xmm3, %xmm1; vpaddb %ymm1, %ymm3, %ymm4
        vpaddb %xmm1, %xmm2, %xmm3; vpsubb %ymm3, %ymm1, %ymm2; movaps %xmm2, %xmm5; vpor %ymm5, %ymm2, %ymm6
        vpaddb %ymm1, %ymm2, %ymm3; lock incl (%rbx); vpaddb %ymm3, %ymm1, %ymm2
        vpaddb %ymm1, %ymm2, %ymm3; vzeroupper; vpaddb %ymm3, %ymm4, %ymm5; vpaddb %ymm1, %ymm2, %ymm6
        vpaddb %ymm1, %ymm2, %ymm3; vzeroall; vpcmpeqb %ymm3, %ymm4, %ymm5
        vpor %ymm3, %ymm2, %ymm2; vpcmpistri $12, 1(%rbx), %xmm1; vpaddb %ymm2, %ymm1, %ymm4
        vpor %ymm3, %ymm2, %ymm2; pcmpistri $12, 1(%rbx), %xmm1; vpaddb %ymm2, %ymm1, %ymm4
        vpor %ymm3, %ymm0, %ymm0; pcmpistrm $64, %xmm2, %xmm1; vpaddb %ymm0, %ymm1, %ymm4
        vpor %ymm3, %ymm2, %ymm2; vmaskmovps (%rbx), %ymm2, %ymm2; vpaddb %ymm2, %ymm3, %ymm4
        vpxor %xmm1, %xmm1, %xmm1; vpmaskmovd (%rax), %ymm1, %ymm2; vmaskmovpd %ymm3, %ymm1, (%rax)
        and $3, %eax; vpmaskmovq %ymm3, %ymm1, -8(%rbx,%rax,8) | vmaskmovps state+660(%rip), %ymm1, %ymm2
        vpermq $27, state+656(%rip), %ymm1 | and $7, %r9d; vmovdqu -8(%rbx,%r9,4), %ymm9
        vmovdqu (%ebx), %ymm1
        cmp %rax, %rdx; vpmovmskb %ymm1, %eax; setl %cl; vptest %ymm1, %ymm2; seta %dl
        vstmxcsr (%rbx); xorl $0x6000, (%rbx); vldmxcsr (%rbx); vfmadd213pd %ymm1, %ymm2, %ymm3
        movl $0x1d00, (%rbx); vldmxcsr (%rbx); vdivps %ymm1, %ymm2, %ymm3
        lea -520(%rsp), %rsp; fxsave (%rsp); vzeroall; fxrstor (%rsp); lea 520(%rsp), %rsp
    """)
