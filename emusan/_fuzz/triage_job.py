"""The part of triage that runs on an executor's workers."""

import dataclasses
import signal
import threading
from dataclasses import dataclass

from emusan._api import Error
from emusan._fuzz.driver import Driver, WorkerLost
from emusan._fuzz.result import HarnessResult
from emusan._fuzz.settings import Settings
from emusan._fuzz.triage_groups import Verdict
from emusan._launch.environment import guest_environment

ATTEMPTS = 3

# Drivers outlive a batch, since starting the program costs as much as thousands of runs.
_idle: dict[str, list[Driver]] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Job:
    """The program gets the environment of the worker that runs it."""

    id: str
    settings: Settings
    cwd: str
    timeout: float


def replay(job: Job, inputs: list[bytes]) -> list[Verdict]:
    """Raises Error if the program cannot be started."""
    with _lock:
        idle = _idle.setdefault(job.id, [])
        driver = idle.pop() if idle else None
    driver = driver or Driver(dataclasses.replace(job.settings, env=guest_environment()), job.cwd)
    verdicts = [_judge(driver, data, job.timeout) for data in inputs]
    verdicts = [verdict._replace(unchecked=tuple(driver.unchecked)) for verdict in verdicts]
    idle.append(driver)
    return verdicts


def finish(job_id: str) -> None:
    """Ends the job's programs in this process."""
    with _lock:
        drivers = _idle.pop(job_id, [])
    for driver in drivers:
        driver.close()


def _judge(driver: Driver, data: bytes, timeout: float) -> Verdict:
    """A signal that is no crash may have come from outside, and is the input's doing only if it recurs."""
    for _ in range(ATTEMPTS):
        try:
            result = HarnessResult(*driver.ask(("run", data, timeout)))
        except WorkerLost as loss:
            verdict = (
                Verdict("signal", [], _signal_name(loss.signal))
                if loss.signal
                else Verdict(None, [], str(loss))
            )
            continue
        except Error as error:
            return Verdict(None, [], str(error))
        verdict = Verdict(result.ending, result.findings, _signal_name(result.signal))
        if result.signal is None or any(finding.kind == "crash" for finding in result.findings):
            break
    return verdict


def _signal_name(number: int | None) -> str:
    return (
        next((each.name for each in signal.Signals if each == number), f"signal {number}") if number else ""
    )
