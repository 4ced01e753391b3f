"""The system calls that need nothing but their arguments translated; `forwarding` explains the notation."""

import errno

from .forwarding import forward_all
from .registry import register_constant

forward_all("""
read fd dst:2 n | reads
write fd src:2 n | writes
readv fd scatter n | reads
writev fd gather n | writes
pread64 fd dst:2 n n
pwrite64 fd src:2 n n
preadv fd scatter n n n
pwritev fd gather n n n
preadv2 fd scatter n n n i | reads
pwritev2 fd gather n n n i | writes
lseek fd n i
sendfile fd fd out:8 n | blocks
splice fd out:8 fd out:8 n i | blocks
tee fd fd n i | blocks
vmsplice fd gather n i | blocks
copy_file_range fd out:8 fd out:8 n i
dup fd | opens
flock fd i | blocks
fsync fd
fdatasync fd
sync
syncfs fd
sync_file_range fd n n i
readahead fd n n
fadvise64 fd n n i
fallocate fd i n n
truncate str n
ftruncate fd n
memfd_create str i | opens

getcwd dst:1 n
chdir str
fchdir fd
umask i
mkdirat fd str i
mknodat fd str i i
unlinkat fd str i
renameat fd str fd str
renameat2 fd str fd str i
linkat fd str fd str i
symlinkat str fd str
fchmod fd i
fchmodat fd str i
fchmodat2 fd str i i
fchown fd i i
fchownat fd str i i i
utimensat fd str in:32 i
faccessat fd path i
faccessat2 fd path:3 i i
statx fd path:2 i i out:256
statfs path out:120
fstatfs fd out:120

setxattr str str in:#3 n i
lsetxattr str str in:#3 n i
fsetxattr fd str in:#3 n i
getxattr str str dst:3 n
lgetxattr str str dst:3 n
fgetxattr fd str dst:3 n
listxattr str dst:2 n
llistxattr str dst:2 n
flistxattr fd dst:2 n
removexattr str str
lremovexattr str str
fremovexattr fd str

eventfd2 i i | opens
epoll_create1 i | opens
inotify_init1 i | opens
inotify_add_watch fd str i
inotify_rm_watch fd i
timerfd_create i i | opens
timerfd_settime fd i in:32 out:32
timerfd_gettime fd out:32

socket i i i | opens
bind fd in:#2 i
listen fd i
connect fd in:#2 i | blocks
accept4 fd sized size i | blocks opens
getsockname fd sized:always size
getpeername fd sized:always size
shutdown fd i

gettimeofday out:16 out:8
getitimer i out:32
setitimer i in:32 out:32
times out:32
getrusage i out:144
sysinfo out:112
getrandom dst:1 n i
syslog i out:#2 i | blocks

getpid
getppid
getuid
geteuid
getgid
getegid
getresuid out:4 out:4 out:4
getresgid out:4 out:4 out:4
getgroups i out:#0*4
getpgid tid
setpgid i i
getsid tid
setsid
ioprio_get i tid
ioprio_set i tid i
personality i
pidfd_open i i | opens
pidfd_getfd fd i i | opens
pidfd_send_signal fd i in:128 i

sched_getparam tid out:4
sched_setparam tid in:4
sched_getscheduler tid
sched_setscheduler tid i in:4
sched_getattr tid out:#2 i i
sched_get_priority_max i
sched_get_priority_min i
sched_rr_get_interval tid out:16

shmget i n i
semget i i i
semop i in:#2*6 i | sleeps
semtimedop i in:#2*6 i in:16 | sleeps
msgget i i
mq_open str i i in:64 | opens
mq_unlink str
mq_timedsend fd in:#2 n i in:16 | blocks
mq_timedreceive fd out:#2 n out:4 in:16 | blocks
mq_getsetattr fd in:64 out:64

umount2 str i
sethostname in:#1 i
setdomainname in:#1 i
settimeofday in:16 in:8
clock_settime i in:16
adjtimex out:208
clock_adjtime i out:208
""")

# Libraries try these and do without them, so their absence is no news.
register_constant(
    -errno.ENOSYS,
    """rseq clone3 openat2 io_uring_setup map_shadow_stack mseal get_mempolicy set_mempolicy mbind
    landlock_create_ruleset getxattrat setxattrat listxattrat removexattrat listmount statmount""",
)
