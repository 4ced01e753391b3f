"""One thread of the guest."""


class Thread:
    tid: int
    stack_low: int
    stack_high: int
