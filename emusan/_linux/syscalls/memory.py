"""System calls that map memory."""

from __future__ import annotations

import errno
import fcntl
import mmap
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import INT_MASK, PAGE, PROT_READ, PROT_WRITE, USER_SPACE_END, as_int, page_down, page_up
from ..descriptors import hidden
from ..errors import SyscallError
from ..memory import LOWEST_ADDRESS, AddressSpace, Mapping
from .registry import register_constant, syscall

if TYPE_CHECKING:
    from ..process import Process

_MAP_SHARED, _MAP_PRIVATE, _MAP_SHARED_VALIDATE, _MAP_TYPE = 1, 2, 3, 0xF
_MAP_FIXED, _MAP_ANONYMOUS, _MAP_32BIT, _MAP_HUGETLB = 0x10, 0x20, 0x40, 0x40000
_MAP_NORESERVE, _MAP_FIXED_NOREPLACE = 0x4000, 0x100000
_WORTH_ASKING = 1 << 30
_PROT_ALL, _PROT_SEM, _PROT_GROWSDOWN = 7, 8, 0x01000000
_MREMAP_MAYMOVE, _MREMAP_FIXED, _MREMAP_DONTUNMAP = 1, 2, 4
_MADV_DONTNEED, _MADV_REMOVE, _MADV_DONTNEED_LOCKED = 4, 9, 24
_MADV_DONTFORK, _MADV_DOFORK, _MADV_WIPEONFORK, _MADV_KEEPONFORK = 10, 11, 18, 19
# Advice that changes nothing that the program can see.
_MERE_ADVICE = {0, 1, 2, 3, 8, 12, 13, 14, 15, 16, 17, 20, 21, 22, 23}


def _page_range(address: int, size: int) -> tuple[int, int]:
    if address % PAGE:
        raise SyscallError(errno.EINVAL)
    return address, address + page_up(size)


def _is_in_heap(start: int, end: int) -> bool:
    return start >= _core.HEAP_START and end <= _core.GUEST_LIMIT


def _mapped_range(process: Process, address: int, size: int) -> tuple[int, int]:
    start, end = _page_range(address, size)
    if size and not _is_in_heap(start, end) and not process.memory.is_covered(start, end):
        raise SyscallError(errno.ENOMEM)
    return start, end


def _place(memory: AddressSpace, address: int, size: int, flags: int) -> int:
    if flags & (_MAP_FIXED | _MAP_FIXED_NOREPLACE):
        if address % PAGE:
            raise SyscallError(errno.EINVAL)
        if address < PAGE:
            raise SyscallError(errno.EPERM)
        if flags & _MAP_FIXED_NOREPLACE and memory.within(address, address + size):
            raise SyscallError(errno.EEXIST)
        return address
    hint = max(page_down(address), LOWEST_ADDRESS)
    if address and memory.is_free(hint, hint + size):
        return hint
    if flags & _MAP_32BIT:
        return memory.choose_address_within(size, 1 << 30, 1 << 31)
    return memory.choose_address(size)


@syscall
def sys_mmap(process: Process, address: int, size: int, prot: int, flags: int, fd: int, offset: int) -> int:
    fd = -1 if flags & _MAP_ANONYMOUS else as_int(fd)
    path = None
    if offset % PAGE:
        return -errno.EINVAL
    if not flags & _MAP_ANONYMOUS:
        if fd < 0 or fd in hidden:
            return -errno.EBADF
        fcntl.fcntl(fd, fcntl.F_GETFD)
        path = process.paths.of_descriptor(fd)
    if not size or flags & _MAP_TYPE not in (_MAP_SHARED, _MAP_PRIVATE, _MAP_SHARED_VALIDATE):
        return -errno.EINVAL
    if flags & _MAP_HUGETLB and fd < 0:
        return -errno.ENOMEM
    size = page_up(size)
    start = _place(process.memory, address, size, flags)
    # Fresh pages may be laid over part of a heap block, such as one from posix_memalign.
    is_fresh = fd < 0 and flags & _MAP_TYPE == _MAP_PRIVATE and not flags & _MAP_FIXED_NOREPLACE
    if is_fresh and _is_in_heap(start, start + size) and not _core.discard(start, size):
        return _core.protect(start, size, prot & _PROT_ALL) or start
    if start + size > _core.HEAP_START:
        if start + size <= USER_SPACE_END:
            process.warn_once(f"mmap at a fixed address above {_core.HEAP_START:#x} is not supported")
        return -errno.ENOMEM
    if fd >= 0 and offset + size >= 2**63:
        return -errno.EOVERFLOW
    shared = flags & _MAP_TYPE != _MAP_PRIVATE
    if size >= _WORTH_ASKING and fd < 0 and prot & PROT_WRITE and not flags & _MAP_NORESERVE:
        # The core never reserves swap, so the kernel is asked apart whether it would promise this much.
        mmap.mmap(-1, size, mmap.MAP_PRIVATE).close()
    process.memory.map(Mapping(start, start + size, prot & _PROT_ALL, path, offset * (fd >= 0), shared), fd)
    return start


@syscall
def sys_munmap(process: Process, address: int, size: int, *_: int) -> int:
    start, end = _page_range(address, size)
    if not size or end > USER_SPACE_END:
        return -errno.EINVAL
    process.memory.unmap(start, end)
    return 0


@syscall
def sys_mprotect(process: Process, address: int, size: int, prot: int, *_: int) -> int:
    start, end = _page_range(address, size)
    if not size:
        return 0
    if prot & ~(_PROT_ALL | _PROT_SEM | _PROT_GROWSDOWN):
        return -errno.EINVAL
    if _is_in_heap(start, end):
        return _core.protect(start, end - start, prot & _PROT_ALL)
    if prot & _PROT_GROWSDOWN and (stack := process.memory.find(start)):
        start = stack.start
    process.memory.protect(start, end, prot & _PROT_ALL)
    return 0


@syscall
def sys_mremap(
    process: Process, address: int, size: int, new_size: int, flags: int, target: int, *_: int
) -> int:
    memory = process.memory
    start, end = _page_range(address, size)
    new_size = page_up(new_size)
    if flags and flags & ~(_MREMAP_FIXED | _MREMAP_DONTUNMAP) != _MREMAP_MAYMOVE:
        return -errno.EINVAL
    if not new_size or new_size > USER_SPACE_END or end > USER_SPACE_END:
        return -errno.EINVAL
    if flags & _MREMAP_DONTUNMAP and (new_size != end - start or target % PAGE):
        return -errno.EINVAL
    if not (first := memory.find(start)):
        return -errno.EFAULT
    if not size and not first.shared:
        return -errno.EINVAL
    keeps_old = not size or flags & _MREMAP_DONTUNMAP
    if flags & _MREMAP_FIXED:
        if target % PAGE or not target or (target < end and start < target + new_size):
            return -errno.EINVAL
        if target + new_size > _core.HEAP_START:
            return -errno.ENOMEM
    elif start + new_size <= end and not keeps_old:
        memory.unmap(start + new_size, end)
        return start
    parts = memory.within(start, end)
    kinds = {(part.prot, part.path, part.shared) for part in parts}
    if len(kinds) > 1 or not memory.is_covered(start, end):
        return -errno.EFAULT
    if not flags & _MREMAP_FIXED:
        if memory.is_free(end, start + new_size) and not keeps_old:
            target = start
        elif flags & _MREMAP_MAYMOVE:
            # With room above, the next growth needs no move.
            target = memory.choose_address(new_size * (2 if new_size < 1 << 30 else 1))
        else:
            return -errno.ENOMEM
    old = first.clipped(start, first.end)._replace(end=end)
    if keeps_old and (old.shared or old.path):
        return _map_again(memory, old, target, new_size, flags)
    memory.move(old, target, target + new_size)
    if keeps_old:
        memory.map(old)
    return target


def _map_again(memory: AddressSpace, old: Mapping, start: int, size: int, flags: int) -> int:
    """Only the kernel can reach the file or shared pages behind `old`. It lays them over a placeholder."""
    memory.map(old._replace(start=start, end=start + size))
    source, target = (_core.host_address(address, 0, False) for address in (old.start, start))
    result = host.call("mremap", source, old.end - old.start, size, flags | _MREMAP_FIXED, target)
    if result < 0:
        memory.unmap(start, start + size)
    return result if result < 0 else start


@syscall
def sys_brk(process: Process, address: int, *_: int) -> int:
    memory = process.memory
    old_end, new_end = page_up(memory.brk), page_up(address)
    if address < memory.brk_start or (new_end > old_end and not memory.is_free(old_end, new_end + PAGE)):
        return memory.brk
    try:
        if new_end > old_end:
            memory.map(Mapping(old_end, new_end, PROT_READ | PROT_WRITE, label="[heap]"))
        else:
            memory.unmap(new_end, old_end)
    except SyscallError:
        return memory.brk
    memory.brk = address
    return address


def _call_on_range(name: str, start: int, end: int, writing: bool, argument: int) -> int:
    return host.call(name, _core.host_address(start, end - start, writing), end - start, argument)


def _advise_fork(process: Process, start: int, end: int, advice: int) -> int:
    is_about_wiping = advice in (_MADV_WIPEONFORK, _MADV_KEEPONFORK)
    if _is_in_heap(start, end):
        # The allocator would hand out a missing page again, so a child keeps those.
        return (
            host.call("madvise", _core.host_address(start, 0, False), end - start, advice)
            if is_about_wiping
            else 0
        )
    if advice == _MADV_WIPEONFORK and any(
        part.shared or part.path for part in process.memory.within(start, end)
    ):
        return -errno.EINVAL
    if is_about_wiping:
        process.memory.mark(start, end, wiped_by_fork=advice == _MADV_WIPEONFORK)
    else:
        process.memory.mark(start, end, skips_fork=advice == _MADV_DONTFORK)
    return 0


@syscall
def sys_madvise(process: Process, address: int, size: int, advice: int, *_: int) -> int:
    advice &= INT_MASK
    if advice in (_MADV_DONTFORK, _MADV_DOFORK, _MADV_WIPEONFORK, _MADV_KEEPONFORK):
        start, end = _mapped_range(process, address, size)
        return _advise_fork(process, start, end, advice) if size else 0
    if advice not in _MERE_ADVICE and advice not in (_MADV_DONTNEED, _MADV_DONTNEED_LOCKED, _MADV_REMOVE):
        return -errno.EINVAL
    start, end = _mapped_range(process, address, size)
    if advice in _MERE_ADVICE or not size:
        return 0
    if advice == _MADV_REMOVE:
        return _call_on_range("madvise", start, end, True, advice)
    return _core.discard(start, end - start)


@syscall
def sys_msync(process: Process, address: int, size: int, flags: int, *_: int) -> int:
    start, end = _mapped_range(process, address, size)
    if size and _core.accessible(start, end - start, PROT_READ) == end - start:
        return _call_on_range("msync", start, end, False, flags)
    return 0


@syscall
def sys_mincore(process: Process, address: int, size: int, vector: int, *_: int) -> int:
    start, end = _mapped_range(process, address, size)
    pages = (end - start) // PAGE
    pointer = process.user.pointer(vector, pages, True)
    if size and _core.accessible(start, end - start, PROT_READ) == end - start:
        return _call_on_range("mincore", start, end, False, pointer)
    _core.host_address(vector, pages, True)
    _core.write(vector, bytes(pages))
    return 0


@syscall
def sys_mlock(process: Process, address: int, size: int, *_: int) -> int:
    """Checks the range and locks nothing."""
    _mapped_range(process, page_down(address), size + address % PAGE if size else 0)
    return 0


@syscall
def sys_munlock(process: Process, address: int, size: int, *_: int) -> int:
    return sys_mlock(process, address, size)


@syscall
def sys_mlock2(process: Process, address: int, size: int, *_: int) -> int:
    return sys_mlock(process, address, size)


@syscall
def sys_membarrier(process: Process, command: int, *_: int) -> int:
    """One CPU runs all threads, so every barrier is already complete."""
    supported = 0x7F
    command = as_int(command)
    if command == 0:
        return supported
    return 0 if command & supported == command and command.bit_count() == 1 else -errno.EINVAL


# Locking the host process's memory would fill in the whole reserved address space.
register_constant(0, "mlockall munlockall")
register_constant(-errno.ENOSPC, "pkey_alloc")
register_constant(-errno.EINVAL, "pkey_free pkey_mprotect")
