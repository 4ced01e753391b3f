"""Finds libraries and their data in a folder that stands for the root of another system."""

import os

_LIBRARY_FOLDERS = (
    "/lib/x86_64-linux-gnu",
    "/usr/lib/x86_64-linux-gnu",
    "/lib64",
    "/usr/lib64",
    "/lib",
    "/usr/lib",
)
_SYSTEM_PREFIXES = ("/lib", "/usr/", "/opt/")
# The host's versions of these would lead the dynamic linker to the host's libraries.
_LINKER_SETTINGS = ("/etc/ld.so.", "/etc/ld-musl-")
_MOST_LINKS = 40
_CROSS_ROOT = "/usr/x86_64-linux-gnu"


def default_sysroot() -> str | None:
    """On another kind of host, where Debian keeps its x86-64 libraries."""
    return (
        _CROSS_ROOT
        if not os.path.exists("/lib64/ld-linux-x86-64.so.2") and os.path.isdir(_CROSS_ROOT)
        else None
    )


def _resolve(sysroot: str, path: str) -> str | None:
    """Follows links as if `sysroot` were the root."""
    done: list[str] = []
    remaining = path.split("/")[::-1]
    links = 0
    while remaining:
        name = remaining.pop()
        if name == "..":
            del done[-1:]
        elif name not in ("", "."):
            here = "/".join([sysroot, *done, name])
            if not os.path.islink(here):
                done.append(name)
                continue
            links += 1
            if links > _MOST_LINKS:
                return None
            target = os.readlink(here)
            if target.startswith("/"):
                done.clear()
            remaining += target.split("/")[::-1]
    found = "/".join([sysroot, *done])
    return found if os.path.exists(found) else None


def in_sysroot(sysroot: str | None, path: str) -> str:
    """The host path to read for `path`: itself unless it is a system file that the sysroot has."""
    if sysroot is None or not path.startswith("/") or path.startswith(sysroot + "/"):
        return path
    if path.startswith(_LINKER_SETTINGS):
        return _resolve(sysroot, path) or sysroot + path
    folder, name = os.path.split(path)
    is_library = ".so." in name or name.endswith(".so")
    if not is_library and not path.startswith(_SYSTEM_PREFIXES):
        return path
    candidates = [path]
    if is_library and folder in _LIBRARY_FOLDERS:
        # Else the host's copy would win whenever its folder is searched first.
        candidates += [f"{each}/{name}" for each in _LIBRARY_FOLDERS]
    return next(filter(None, (_resolve(sysroot, each) for each in candidates)), path)
