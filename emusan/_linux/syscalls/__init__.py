"""The system calls, a file for each family. Importing a family enters its handlers in `registry`."""

from . import (  # noqa: F401
    attributes,
    clocks,
    execve,
    files,
    futex,
    ioctl,
    ipc,
    legacy,
    lifecycle,
    limits,
    memory,
    plain,
    poll,
    scheduling,
    signals,
    sockets,
)
