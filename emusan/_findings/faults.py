"""The access at which the program has faulted."""

import mmap

from emusan._analysis.instructions import decode
from emusan._report.model import Access
from emusan._shadow_runtime import _core

_LONGEST_INSTRUCTION = 15


def faulting_access(address: int | None, needed_prot: int) -> Access | None:
    """Its size is 0 if the instruction does not spell it out, as `push` does not."""
    if address is None or needed_prot not in (mmap.PROT_READ, mmap.PROT_WRITE):
        return None
    place = _core.get_register(_core.RIP)
    code = _core.read(place, _core.accessible(place, _LONGEST_INSTRUCTION, mmap.PROT_READ))
    memory = next((instruction.operation.memory for instruction in decode(code, place)), None)
    return Access(is_write=needed_prot == mmap.PROT_WRITE, address=address, size=memory.size if memory else 0)
