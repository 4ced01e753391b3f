"""The protocol has its own numbers for signals, which are not Linux's."""

from signal import Signals

_IN_GDB_ORDER = (
    "HUP INT QUIT ILL TRAP ABRT - FPE KILL BUS SEGV SYS PIPE ALRM TERM URG "
    "STOP TSTP CONT CHLD TTIN TTOU IO XCPU XFSZ VTALRM PROF WINCH - USR1 USR2 PWR"
)
_UNKNOWN = 143

TO_GDB = {
    **dict.fromkeys(range(1, 65), _UNKNOWN),
    **{Signals[f"SIG{name}"].value: n for n, name in enumerate(_IN_GDB_ORDER.split(), 1) if name != "-"},
    **{real_time: real_time + 12 for real_time in range(33, 64)},
    0: 0,
    32: 77,
    64: 78,
}
FROM_GDB = {theirs: ours for ours, theirs in TO_GDB.items()}
