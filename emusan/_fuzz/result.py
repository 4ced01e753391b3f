"""What one run or call came to."""

from typing import Any, Literal

from emusan._report.model import Finding

How = Literal["returned", "exited", "signal", "timeout", "memory-limit"]
# How it ended; the return value, exit code or signal; and the findings.
Outcome = tuple[How, Any, list[Finding]]


class HarnessResult:
    """The result of `Harness.run` or `Harness.call`. Results are equal if all their attributes are."""

    __slots__ = ("_edges", "_operands", "_value", "ending", "findings", "stderr", "stdout")

    def __init__(
        self,
        outcome: Outcome,
        edges: bytes = b"",
        stdout: bytes = b"",
        stderr: bytes = b"",
        operands: bytes | None = None,
    ) -> None:
        self.ending, self._value, self.findings = outcome
        self._edges: bytes | frozenset[int] = edges
        self._operands = operands
        self.stdout = stdout
        self.stderr = stderr

    @property
    def edges(self) -> frozenset[int]:
        """The ids of the edges that were taken, which are the same in any harness for the same files."""
        if isinstance(self._edges, bytes):
            self._edges = frozenset(memoryview(self._edges).cast("Q"))
        return self._edges

    @property
    def comparisons(self) -> list[tuple[bytes, bytes]] | None:
        """The distinct pairs of operands that were compared, in order. None unless the harness was asked."""
        if (log := self._operands) is None:
            return None
        operands, at = [], 0
        while at < len(log):
            start, at = at + 1, at + 1 + log[at]
            operands.append(log[start:at])
        return list(dict.fromkeys(zip(operands[::2], operands[1::2], strict=False)))

    @property
    def return_value(self) -> Any:
        """What the function returned, or the exit code if the program exited; otherwise None."""
        return self._value if self.ending in ("returned", "exited") else None

    @property
    def exit_code(self) -> int | None:
        return self._value if self.ending == "exited" else None

    @property
    def signal(self) -> int | None:
        """The number of the signal that killed the program."""
        return self._value if self.ending == "signal" else None

    @property
    def timed_out(self) -> bool:
        return self.ending == "timeout"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HarnessResult):
            return NotImplemented
        names = ("ending", "_value", "findings", "edges", "comparisons", "stdout", "stderr")
        return all(getattr(self, name) == getattr(other, name) for name in names)

    def __repr__(self) -> str:
        value = "" if self._value is None else f" {self._value!r}"
        kinds = [finding.kind for finding in self.findings]
        return f"<HarnessResult {self.ending}{value}, {len(self.edges)} edges, findings {kinds}>"
