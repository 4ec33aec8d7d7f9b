"""A candidate that is a command. Whatever it does, it is stopped within limits and leaves nothing running."""

import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Any

import psutil

from vfosa.support.validation import InputError
from vfosa_gate.candidates.local import Candidate
from vfosa_gate.candidates.replies import Answer, answer, quoted
from vfosa_gate.results import Fault

LARGEST_REPLY = 2**22
"""Bytes. The longest honest reply takes about 400,000."""
WHOLE_RUN = 45
"""All replies together may take this many times as long as one."""
_TAIL = 2000
_GRACE = 1.0
_POLL = 0.1
_MARK = "VFOSA_GATE_RUN"
"""An environment variable that the candidate's descendants inherit, even those that leave its process group."""
_AT_FIRST = (
    " It has not answered yet, so it may also be waiting for more input: read one line at a time, not to the end. "
    "Octave's fgetl(stdin) returns only once a byte follows the newline, so use input('', 's') there. "
    "If it is slow to start or to compile, raise --timeout. --export and --replies need no pipe at all."
)


class Command(Candidate):
    """Runs without a shell. Threads serve the three pipes, so that a full pipe cannot stall the gate."""

    def __init__(self, words: Sequence[str], timeout: float) -> None:
        self._timeout, self._time_left, self._mark = timeout, WHOLE_RUN * timeout, uuid.uuid4().hex
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                # Windows would look beside the base interpreter first, and miss the python of a venv.
                [shutil.which(words[0]) or words[0], *words[1:]],
                stdin=pipe,
                stdout=pipe,
                stderr=pipe,
                env={**os.environ, _MARK: self._mark},
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            hint = "; the command runs without a shell, so give each word separately" * (" " in words[0])
            raise InputError(f"{quoted(words[0])} cannot be started: {reason}{hint}") from None
        self._requests: queue.Queue[bytes | None] = queue.Queue()
        self._lines: queue.Queue[bytes] = queue.Queue(maxsize=2)
        self._tail, self._closed, self._answering = b"", False, False
        self._answered = False
        self._encoded: dict[str, tuple[Any, str]] = {}
        self._threads = [
            self._serve(self._write, self._process.stdin),
            self._serve(self._read, self._process.stdout),
            self._serve(self._keep_tail, self._process.stderr),
        ]

    def _line(self, request: dict[str, Any]) -> bytes:
        """The runs of a case share most of their values, which are encoded once."""
        for key, value in request.items():
            if key not in self._encoded or self._encoded[key][0] is not value:
                self._encoded[key] = value, f"{json.dumps(key)}: {json.dumps(value)}"
        return ("{" + ", ".join(self._encoded[key][1] for key in request) + "}\n").encode()

    def ask(self, request: dict[str, Any]) -> Answer:
        self._requests.put(self._line(request))
        started, self._answering = time.monotonic(), False
        try:
            line = self._next_line(request["id"], started + min(self._timeout, self._time_left))
        finally:
            self._time_left -= time.monotonic() - started
        try:
            reply = json.loads(line.decode("utf-8-sig", errors="replace"))
        except (ValueError, RecursionError):
            text = quoted(line[:400].decode(errors="replace").strip())
            message = (
                f"In reply to {request['id']} it wrote a line that is not JSON: {text}. Standard output takes "
                "one reply a line; logs go to standard error, and NaN is written as null."
            )
            raise Fault("malformed", message, fatal=True) from None
        self._answering = self._answered = True
        return answer(reply, request)

    def _next_line(self, id: str, deadline: float) -> bytes:
        size, gone_by = 0, None
        while (now := time.monotonic()) < deadline:
            try:
                line = self._lines.get(timeout=_POLL)
            except queue.Empty:
                # A child may hold the pipe open after the candidate itself has failed.
                gone_by = gone_by or (now + _GRACE if self._process.poll() else None)
                if gone_by is None or now < gone_by:
                    continue
                line = b""
            if not line:
                raise Fault("crashed", f"It {self._ending()} before it answered {id}.", fatal=True)
            if (size := size + max(len(line), 64)) > LARGEST_REPLY:
                raise Fault(
                    "malformed",
                    f"It flooded its output in reply to {id}: the limit is {LARGEST_REPLY:,} bytes.",
                    fatal=True,
                )
            if line.strip():
                return line
        if self._time_left < self._timeout:
            raise Fault("timed_out", f"Its replies took over {WHOLE_RUN * self._timeout:g} s in all.", fatal=True)
        message = f"No reply to {id} came in {self._timeout:g} s. Each reply must end with a newline and be flushed."
        raise Fault("timed_out", message + _AT_FIRST * (not self._answered), fatal=True)

    def _ending(self) -> str:
        try:
            code = self._process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            return "closed its standard output"
        return f"exited with status {code}" if code >= 0 else f"was killed by signal {-code}"

    def close(self) -> str:
        self._closed = True
        self._requests.put(None)
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE if self._answering else _POLL)
        finally:
            self._kill()
        for thread in self._threads:
            thread.join(_GRACE)
        return self._tail.decode(errors="replace").strip()

    def _kill(self) -> None:
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        born = psutil.Process().create_time()
        for _ in range(10):  # a descendant may start another while it is being killed
            killed = False
            for other in psutil.process_iter():
                with suppress(psutil.Error, OSError):
                    if other.create_time() >= born and other.environ().get(_MARK) == self._mark:
                        other.kill()
                        killed = True
            if not killed:
                return
            time.sleep(_POLL / 5)

    @staticmethod
    def _serve(job: Callable[[Any], None], pipe: Any) -> threading.Thread:
        def serve() -> None:
            with suppress(OSError), pipe:
                job(pipe)

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        return thread

    def _write(self, pipe: IO[bytes]) -> None:
        while (request := self._requests.get()) is not None:
            pipe.write(request)
            pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        line = None
        while line != b"":
            line = pipe.readline(LARGEST_REPLY + 1)
            while True:
                if self._closed:
                    return
                with suppress(queue.Full):
                    self._lines.put(line, timeout=_POLL)
                    break

    def _keep_tail(self, pipe: Any) -> None:
        while chunk := pipe.read1(2**16):
            self._tail = (self._tail + chunk)[-_TAIL:]
