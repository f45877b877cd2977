"""Finding programs, and running them so that none outlives its owner."""

import os
import re
import shlex
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

REPOSITORY = Path(__file__).resolve().parents[2]

Argument = str | float | Path
T = TypeVar("T")


class LabError(Exception):
    """Something in the lab failed. The text says what, with the output of the program concerned."""


def program(name: str) -> Path:
    """One of our programs, from the build folder or install prefix in $HEADWAY_BUILD (by default build/)."""
    top = Path(os.environ.get("HEADWAY_BUILD", REPOSITORY / "build")).resolve()
    for folder in ("bin", "engine", "bench/desk", "bench/gen", "bench/micro", "bench/sim"):
        if (top / folder / name).is_file():
            return top / folder / name
    raise LabError(f"{name} is not in {top}: build it there, or set HEADWAY_BUILD")


def wait_until(condition: Callable[[], T | None], what: str, timeout: float = 10) -> T:
    """Returns the first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout} s in vain for {what}")
        time.sleep(0.02)
    return value


def run(*command: Argument, check: bool = True, timeout: float = 60,
        stdin: str = "") -> subprocess.CompletedProcess[str]:
    """Runs a command to its end and keeps its output."""
    words = [str(word) for word in command]
    result = subprocess.run(words, input=stdin, capture_output=True, text=True, errors="replace", timeout=timeout)
    if check and result.returncode != 0:
        raise LabError(f"`{shlex.join(words)}` exited with {result.returncode}:\n{result.stdout}{result.stderr}")
    return result


class Process:
    """A program in the background, with its output in a file. It ends when the thread that started it does."""

    def __init__(self, command: Sequence[Argument], log_file: Path, env: Mapping[str, str] | None = None) -> None:
        self.name = Path(str(command[0])).name
        self.log_file = log_file
        with log_file.open("wb") as log:
            # A session of its own keeps Ctrl-C away from it, so that its owner can stop things in order.
            self.popen = subprocess.Popen(
                ["setpriv", "--pdeathsig", "TERM", *map(str, command)], env={**os.environ, **(env or {})},
                stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True)
        self.pid = self.popen.pid

    def log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def running(self) -> bool:
        return self.popen.poll() is None

    def resident_bytes(self, peak: bool = False) -> int:
        """Now, or the most that it has ever been."""
        found = re.search(rf"^Vm{'HWM' if peak else 'RSS'}:\s+(\d+) kB", Path(f"/proc/{self.pid}/status").read_text(),
                          re.MULTILINE)
        if not found:
            raise self.failure("has no memory to report")
        return int(found[1]) * 1024

    def thread(self, name: str) -> int:
        """The id of the thread with this name."""
        for task in Path(f"/proc/{self.pid}/task").iterdir():
            if (task / "comm").read_text().strip() == name:
                return int(task.name)
        raise self.failure(f"has no thread {name}")

    def failure(self, what: str) -> LabError:
        return LabError(f"{self.name} {what}. Its log:\n{self.log()[-20_000:]}")

    def wait_for(self, condition: Callable[[], object], what: str, timeout: float = 30) -> None:
        """As wait_until(), but gives up as soon as the program exits, and shows its log."""
        try:
            wait_until(lambda: condition() or not self.running(), what, timeout)
        except LabError as error:
            raise self.failure(f"is running, but we {error}") from None
        if not self.running() and not condition():
            raise self.failure(f"exited with {self.popen.returncode} while we waited for {what}")

    def wait(self, timeout: float = 60) -> int:
        return self.popen.wait(timeout)

    def stop(self, how: signal.Signals = signal.SIGTERM, timeout: float = 15) -> int:
        """Returns the exit status. A program that ignores the signal is killed."""
        self.popen.send_signal(how)
        try:
            return self.wait(timeout)
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            self.wait()
            raise self.failure(f"was still running {timeout} s after {how.name}") from None
        finally:
            if self.popen.stdin:
                self.popen.stdin.close()
