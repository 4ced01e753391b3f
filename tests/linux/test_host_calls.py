"""emusan needs none of the calls that a Python built for an old glibc lacks."""

import subprocess

from checker.observed import command_after

from support import build_text

PROGRAM = """
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>
int main(void) {
    struct pollfd child = {.events = POLLIN};
    if (!syscall(SYS_clone, CLONE_PIDFD | SIGCHLD, 0, &child.fd, 0, 0)) _exit(0);
    printf("%d %d", poll(&child, 1, -1), fcntl(child.fd, F_GETFD));
    printf(" %d", fcntl(open("/proc/self/maps", O_RDONLY), F_GETFD));
    printf(" %d", fcntl(open("/proc/self/maps", O_RDONLY | O_CLOEXEC), F_GETFD));
}
"""


def test_a_python_without_memfd_create_or_pidfd_open():
    prelude = "import os\nfor name in 'memfd_create', 'pidfd_open', 'MFD_CLOEXEC': vars(os).pop(name, None)"
    done = subprocess.run(command_after(prelude, build_text(PROGRAM)), capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "1 1 0 1"), done.stderr
