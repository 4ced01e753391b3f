"""gdb stops at each finding, before the access."""

from support import build

from .driver import PROGRAMS, debug, line_of


def test_stops_and_monitor_commands():
    def at(text):
        return f"findings.c:{line_of('findings.c', text)}"

    script = rf"""
        monitor help => monitor type ADDRESS
        monitor type => needs an address
        continue => subobject-overflow.*SIGTRAP.* fill .*{at("i + 1")}
        backtrace => #0 .*fill .*count=9.*#1 .* in main .*{at("fill(account, 9)")}
        print i => = 8
        print account->balance => = 100
        monitor type => offset 32 of a heap block.*Type: +account.*36 bytes.*Member: \S*balance, float
        eval "monitor type %p", &savings.number[2] => offset 8 of the global 'savings'.*Type: +account
        monitor finding => subobject-overflow.*Written at.*Allocated at
        up
        eval "monitor type %p", label => stack variable 'label' in main.*char ?\[12\].*12 bytes
        monitor type $rip => in no heap block
        monitor type account => not a number or a register
        monitor tipe => not a monitor command
        break {at("stepped into")}
        continue => Breakpoint 1
        print account->number[8] => = 9
        next => out-of-bounds.*{at("stepped into")}
        print text[4] == 'x' => = 0
        continue => out-of-bounds.*SIGTRAP
        backtrace => main .*{at("strcpy")}
        up
        print text[0] == 'l' => = 0
        continue => out-of-bounds.*SIGTRAP
        backtrace => write.*main .*{at("write(")}
        continue => out-of-bounds.*SIGTRAP
        backtrace => syscall.*main .*{at("SYS_read")}
        up
        print text[0] == 'p' => = 0
        continue => double-free.*SIGTRAP
        backtrace => main .*findings.c:{line_of("findings.c", "free(account)") + 1}
        eval "monitor type %p", $rdi => FREE
        monitor leaks => 77 bytes
        continue => exited normally
    """
    outcome = debug(script, build(PROGRAMS / "findings.c"))
    assert outcome.status == 66
    assert outcome.kinds == ["subobject-overflow", *["out-of-bounds"] * 4, "double-free"]
    assert [finding["count"] for finding in outcome.findings] == [1] * 6


def test_optimised_code_a_suppression_and_a_core_file(tmp_path):
    suppressions, core = tmp_path / "known.supp", tmp_path / "core"
    suppressions.write_text("kind=out-of-bounds\nkind=subobject-overflow\n")
    script = rf"""
        continue => double-free.*SIGTRAP
        set $block = $rdi
        set var *(long *) $block = 123456789
        generate-core-file {core} => Saved corefile
        continue => exited normally
        core-file {core}
        print *(long *) $block => = 123456789
    """
    program = build(PROGRAMS / "findings.c", "gcc -Og -fno-builtin -no-pie")
    outcome = debug(script, program, flags=["--suppressions", suppressions, "--leaks"])
    assert outcome.kinds == ["double-free", "leak"]
    assert core.stat().st_size < 200 << 20


def test_a_cursor_that_has_left_its_buffer():
    script = r"""
        continue => out-of-bounds.*SIGTRAP.* put
        monitor finding => stack variable line.*The pointer left its object at
        continue => exited normally
    """
    outcome = debug(script, build(PROGRAMS.parent.parent / "checker/programs/origins.c"), "cursor")
    assert outcome.kinds == ["out-of-bounds"]
