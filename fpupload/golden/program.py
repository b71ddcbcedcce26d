"""Another program as the spacecraft. Whatever it does, it cannot stall us or fill our memory."""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from fpupload.common.errors import FpuploadError, InputError
from fpupload.golden.protocol import END_OF_ANSWER, Answer, Request, read_answer

_MOST_LINES = 100
"""An answer has three at most."""
_LONGEST_LINE_BYTES = 200_000
_MOST_STDERR_BYTES = 100_000_000
_KEPT_STDERR_BYTES = 4000
_POLL_S = 0.02
_GRACE_S = 0.25
"""For output that is on its way."""


class ProgramError(FpuploadError):
    """The program broke the protocol."""


class StalledError(ProgramError):
    """The program broke the protocol by letting the time pass."""


@contextmanager
def started(command: Sequence[str], timeout_s: float) -> Iterator["Program"]:
    """Start the program. At the end the program is killed, with all that it has started."""
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        )
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        here = isinstance(error, FileNotFoundError) and command[0] in os.listdir()  # noqa: PTH208
        hint = f"; write ./{command[0]} for the file in this folder" if here else ""
        raise InputError(f"{command[0]}: cannot be run: {cause}{hint}") from None
    program = Program(process, timeout_s)
    try:
        with _before_termination(program.kill):
            yield program
    finally:
        program.kill()


@contextmanager
def _before_termination(clean_up: Callable[[], None]) -> Iterator[None]:
    """Clean up before SIGTERM or SIGHUP ends this process, which they do without unwinding."""

    def terminate(number: int, _frame: object) -> None:
        clean_up()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    known = (getattr(signal, name) for name in names if hasattr(signal, name))
    fatal = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


class Program:
    """A running program that answers requests.

    A thread serves each of its three pipes, and closes it.
    """

    def __init__(self, process: "subprocess.Popen[bytes]", timeout_s: float) -> None:
        self._process, self._timeout_s = process, timeout_s
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._flooded, self._stderr_ended = threading.Event(), threading.Event()
        self._has_spoken = False
        self._stderr = b""
        for serve, pipe in (
            (self._write, process.stdin),
            (self._read, process.stdout),
            (self._read_stderr, process.stderr),
        ):
            threading.Thread(target=serve, args=(pipe,), daemon=True).start()

    def ask(self, request: Request) -> list[Answer]:
        self._requests.put(f"{request}\n".encode())
        deadline = time.monotonic() + self._timeout_s
        lines: list[str] = []
        try:
            while (line := self._next_line(deadline)) != END_OF_ANSWER:
                if line is None:
                    raise self._error(self._early_end())
                lines.append(line)
                if len(lines) > _MOST_LINES:
                    self._flooded.set()
        except TimeoutError:
            raise self._error(self._stall(lines), StalledError) from None
        try:
            return [read_answer(line) for line in lines]
        except ValueError as error:
            self.check_no_flood()
            raise self._error(f"breaks the protocol: {error}") from None

    def finish(self) -> None:
        """End the program's input. At the end of its input it must say no more, and exit with 0."""
        self._requests.put(None)
        try:
            if (line := self._next_line(time.monotonic() + self._timeout_s)) is not None:
                self.check_no_flood()
                raise self._error(f"wrote {line[:40]!r} after its last answer")
            if status := self._process.wait(self._timeout_s):
                raise self._error(f"{_crashed(status)} after its last answer")
        except (TimeoutError, subprocess.TimeoutExpired):
            cause = f"hangs: it did not exit within {self._timeout_s:g} s of the end of its input"
            raise self._error(cause, StalledError) from None

    def check_no_flood(self, wait_s: float = _GRACE_S) -> None:
        """Raise ProgramError if the program floods its output.

        A wrong answer may be no more than the start of a flood.
        """
        if self._flooded.wait(wait_s):
            raise ProgramError("the program floods its output")

    def kill(self) -> None:
        self._requests.put(None)
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # a signal may have interrupted another wait
            self._process.wait(_GRACE_S * 8)

    def _next_line(self, deadline: float) -> str | None:
        """The program's next line. None at the end of its output."""
        while time.monotonic() < deadline:
            self.check_no_flood(0)
            with suppress(queue.Empty):
                return self._lines.get(timeout=_POLL_S)
        raise TimeoutError

    def _stall(self, lines: Sequence[str]) -> str:
        limit = f"within {self._timeout_s:g} s"
        if not self._has_spoken:
            return f"is silent: no line came {limit}; it must flush its output after each answer"
        if lines:
            return f"hangs: it wrote {lines[-1][:40]!r}, and then no '{END_OF_ANSWER}' {limit}"
        return f"hangs: no answer came {limit}"

    def _early_end(self) -> str:
        try:
            status = self._process.wait(self._timeout_s)
        except subprocess.TimeoutExpired:
            return "is silent: it closed its output"
        if status:
            return _crashed(status)
        return "exited before it answered" if self._has_spoken else "is silent: it exited at once"

    def _error(self, cause: str, kind: type[ProgramError] = ProgramError) -> ProgramError:
        self._stderr_ended.wait(_GRACE_S)
        said = " ".join(self._stderr.decode(errors="replace").split())[:400]
        return kind(f"the program {cause}" + (f". Its standard error: {said}" if said else ""))

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:  # if it has gone, the end of its output tells
            for line in iter(self._requests.get, None):
                pipe.write(line)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(_LONGEST_LINE_BYTES):
                if len(line) == _LONGEST_LINE_BYTES or self._lines.qsize() > _MOST_LINES:
                    self._flooded.set()
                    return
                self._has_spoken = True
                self._lines.put(line.decode(errors="replace").strip())
        self._lines.put(None)

    def _read_stderr(self, pipe: IO[bytes]) -> None:
        total = 0
        with pipe:
            while block := os.read(pipe.fileno(), 1 << 16):
                self._stderr = (self._stderr + block)[-_KEPT_STDERR_BYTES:]
                if (total := total + len(block)) > _MOST_STDERR_BYTES:
                    self._flooded.set()
        self._stderr_ended.set()


def _crashed(status: int) -> str:
    if status > 0:
        return f"crashed with exit status {status}"
    return f"crashed with signal {-status} ({signal.strsignal(-status)})"
