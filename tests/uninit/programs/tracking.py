"""Runs instructions.c with unset bits tracked but nothing checked, and lets it read and write those bits."""

import sys

from emusan._analysis.plan import FunctionPlan
from emusan._binaries.answers import code_answer
from emusan._linux.observer import Observer
from emusan._linux.process import Process
from emusan._linux.program import resolve_program
from emusan._shadow_runtime import _core, protocol
from emusan._uninit import track_unset_values


class Requests(Observer):
    def buffer_used(self, address, size, is_write, syscall_name):
        if _core.get_register(protocol.RDI) & 0xFFFFFFFF == 0xFFFFFFFF and syscall_name == "pread64":
            _core.write_unset_bits(address, _core.read(address + size, size))
        elif syscall_name == "pwrite64":
            _core.write(address + size, _core.read_unset_bits(address, size))
        return False


def describe_code(address):
    """The program is linked low. The rest is the C library, whose string routines are trusted."""
    is_own = address < 1 << 28
    low, high = (0, 1 << 28) if is_own else (1 << 28, _core.GUEST_LIMIT)
    return code_answer(
        FunctionPlan(protocol.CODE_PLANNED if is_own else protocol.CODE_RUNTIME, [(low, high)])
    )


_core.init()
_core.answer(protocol.ASK_CODE, describe_code)
process = Process(resolve_program(sys.argv[1:], {}, None), {}, Requests())
track_unset_values(process, lambda name: 0)
sys.exit(process.run().exit_code)
