"""An R process, and the messages that pass between it and this one.

They go through a socket on this machine, since R cannot write bytes to its standard output on Windows. R proves by a
secret that it is the process that was started. A message is a list whose first entry says what kind it is.
"""

import os
import secrets
import shutil
import socket
import struct
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from bootstudy.errors import MachineFault
from bootstudy.processes.lifetime import TiedProcess, describe_exit
from bootstudy.processes.messages import Surroundings
from bootstudy.user_code.r.serialization import Vector, unserialize

RSCRIPT = "BOOTSTUDY_RSCRIPT"
_BRIDGE = Path(__file__).with_name("bridge")
# Each message follows its length. That is a double, since R's integers end at 2^31.
_LENGTH = struct.Struct("=d")
_SECONDS_TO_END = 2.0
_SECONDS_TO_GREET = 10.0


class Ended(Exception):
    """R has ended. The message is the signal or the exit code."""


def find_rscript() -> str:
    """The path of Rscript. `MachineFault` if there is none."""
    named = os.environ.get(RSCRIPT, "")
    path = shutil.which(named or "Rscript")
    if path:
        return os.path.abspath(path)  # noqa: PTH100
    if named:
        raise MachineFault(f"{RSCRIPT} is {named}, which is not a program; give the whole path of Rscript")
    raise MachineFault(
        f"R is needed, but Rscript is not on the path; install R, or set {RSCRIPT} to the whole path of Rscript"
    )


class Process:
    """R, started in a folder. It cannot outlive this process."""

    def __init__(self, folder: Path) -> None:
        secret = secrets.token_hex(16)
        with socket.create_server(("127.0.0.1", 0)) as listener:
            environment = Surroundings.here().environment | {
                "BOOTSTUDY_BRIDGE": str(_BRIDGE),
                "BOOTSTUDY_PORT": str(listener.getsockname()[1]),
                "BOOTSTUDY_SECRET": secret,
                "LANGUAGE": "en",  # so that a failure has the same reason on every machine
            }
            printed = subprocess.DEVNULL if sys.__stderr__ is None else sys.__stderr__.fileno()
            command = [find_rscript(), str(_BRIDGE / "start.R")]
            try:
                self._child = TiedProcess(command, environment, cwd=folder, stdin=subprocess.DEVNULL, stdout=printed)
            except OSError as error:
                raise MachineFault(f"{command[0]} cannot be started ({error.strerror})") from None
            try:
                self._socket = self._accept(listener, secret.encode())
            except BaseException:
                self._child.kill()
                raise
        self._socket.settimeout(None)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unread = bytearray()
        self.is_open = True

    def _accept(self, listener: socket.socket, secret: bytes) -> socket.socket:
        """R's connection. Any other is closed."""
        listener.settimeout(0.05)
        while (code := self._child.popen.poll()) is None:
            try:
                connection, _ = listener.accept()
            except TimeoutError:
                continue
            with suppress(OSError):
                connection.settimeout(_SECONDS_TO_GREET)
                if secrets.compare_digest(connection.recv(len(secret)), secret):
                    return connection
            connection.close()
        raise MachineFault(f"R ended as it started ({describe_exit(code)}); see whether `Rscript -e 1` works")

    def send(self, message: bytes) -> None:
        try:
            self._socket.sendall(_LENGTH.pack(len(message)) + message)
        except OSError:
            raise self._ended() from None

    def receive(self) -> tuple[str, list[Any]]:
        """The kind of R's next message, and its other entries."""
        (length,) = _LENGTH.unpack(self._take(_LENGTH.size))
        message: Vector = unserialize(self._take(int(length)))
        kind, *entries = message.values
        return kind.values[0], entries

    @property
    def has_unread(self) -> bool:
        """Whether a part of R's next message has been received already."""
        return bool(self._unread)

    def _take(self, count: int) -> bytearray:
        while len(self._unread) < count:
            try:
                received = self._socket.recv(1 << 16)
            except OSError:
                received = b""
            if not received:
                raise self._ended()
            self._unread += received
        taken = self._unread[:count]
        del self._unread[:count]
        return taken

    def _ended(self) -> Ended:
        self.close()
        return Ended(describe_exit(self._child.popen.returncode))

    def close(self) -> None:
        """Let R end by itself, so that it removes its temporary files. It is killed if it does not do so soon."""
        self._socket.close()
        with suppress(subprocess.TimeoutExpired):
            self._child.popen.wait(_SECONDS_TO_END)
        self.kill()

    def kill(self) -> None:
        if self.is_open:
            self.is_open = False
            self._socket.close()
            self._child.kill()
