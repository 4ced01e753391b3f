"""Runs the program, or one of its functions, on one input after another."""

import struct

from emusan._fuzz.c_types import INT, is_byte, is_integral
from emusan._fuzz.convention import RAX, RDI, RSI, Layout, load
from emusan._fuzz.machine import Machine
from emusan._fuzz.names import Signature
from emusan._fuzz.result import Outcome
from emusan._fuzz.values import decode
from emusan._linux.errors import CANNOT_GO_ON, CannotRun, MemoryLimitReached
from emusan._shadow_runtime import _core

_LIBFUZZER_ENTRY, _LIBFUZZER_SET_UP = "LLVMFuzzerTestOneInput", "LLVMFuzzerInitialize"


class ProgramRunner:
    """The caller puts the input where the program will read it."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine

    def run(self, data: bytes, timeout: float) -> Outcome:
        """Leaves the machine to be restored."""
        machine = self._machine
        if machine.is_library:
            raise CannotRun(CANNOT_GO_ON, "a shared library has no main: name a function to run")
        if machine.has_changed:
            machine.snapshot()
        return *machine.execute(timeout), machine.take_findings()


class FunctionRunner:
    def __init__(self, machine: Machine, name: str) -> None:
        self._machine = machine
        address = machine.function(name)
        signature = machine.names.signature(address)
        self._data_register, self._size_register, self._terminator = _input_registers(name, signature)
        self._result = signature.result if signature else INT
        self._layout = Layout(self._result, [])
        if self._layout.returns_in_memory:
            raise CannotRun(CANNOT_GO_ON, f"{name} returns {self._result.name}, which only a call can take")
        self._returns_int = (
            self._result.kind == "integer" and self._result.is_signed and self._result.size == 4
        )
        if name == _LIBFUZZER_ENTRY and (set_up := machine.names.exported(_LIBFUZZER_SET_UP)):
            self._set_up(set_up)
        machine.prepare_call(address)

    def _set_up(self, address: int) -> None:
        machine = self._machine
        first_stack = machine.process.loaded.stack_pointer  # argc, then the array argv
        argv = machine.process.memory.allocate(8)
        _core.write(argv, struct.pack("<Q", first_stack + 8))
        machine.call_plainly(_LIBFUZZER_SET_UP, address, first_stack, argv)

    def run(self, data: bytes, timeout: float) -> Outcome:
        """Leaves the machine to be restored."""
        machine = self._machine
        if machine.has_changed:
            machine.snapshot()
        content = data + self._terminator
        try:
            address = machine.checker.allocate(len(content))
        except MemoryLimitReached:
            return "memory-limit", None, []
        _core.write(address, content)
        _core.set_register(self._data_register, address)
        _core.set_register(self._size_register, len(data))
        how, value = machine.execute(timeout)
        if how == "returned" and self._returns_int:
            value = (_core.get_register(RAX) + 0x80000000 & 0xFFFFFFFF) - 0x80000000
        elif how == "returned":
            value = decode(self._result, load(self._layout.result, self._layout.result_size))
        if how == "returned" and machine.seeks_leaks:
            machine.checker.free(address)
            machine.report_new_leaks()
        return how, value, machine.take_findings()


def _input_registers(name: str, signature: Signature | None) -> tuple[int, int, bytes]:
    """The registers for the data and its size, and what is to follow the data."""
    if signature is None:
        return RDI, RSI, b""
    match signature.parameters:
        case [data, size] if data.kind == "pointer" and is_integral(size):
            return RDI, RSI, b""
        case [size, data] if data.kind == "pointer" and is_integral(size):
            return RSI, RDI, b""
        case [text] if text.kind == "pointer" and is_byte(text.target):
            return RDI, RSI, b"\0"
    listed = ", ".join(parameter.name for parameter in signature.parameters) or "void"
    raise CannotRun(CANNOT_GO_ON, f"{name} takes ({listed}), not a pointer and a size, nor a string")


def make_runner(machine: Machine, function: str | None) -> ProgramRunner | FunctionRunner:
    return ProgramRunner(machine) if function is None else FunctionRunner(machine, function)
