"""Starting a process that cannot outlive this one, on each operating system."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

if sys.platform == "win32":
    from ctypes import wintypes

    class _JobLimits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

        _fields_ = (
            ("time_limits", ctypes.c_int64 * 2),
            ("flags", wintypes.DWORD),
            ("working_set", ctypes.c_size_t * 2),
            ("process_limit", wintypes.DWORD),
            ("affinity", ctypes.c_size_t),
            ("priorities", wintypes.DWORD * 2),
            ("io_counters", ctypes.c_uint64 * 6),
            ("memory_limits", ctypes.c_size_t * 4),
        )

    _EXTENDED_LIMITS = 9
    _KILL_ON_JOB_CLOSE = 0x2000

    class _Group:
        """A job object. Windows ends its processes when its last handle closes, as it does when we end."""

        def __init__(self) -> None:
            self._kernel = ctypes.WinDLL("kernel32")
            self._kernel.CreateJobObjectW.restype = wintypes.HANDLE
            self._job = wintypes.HANDLE(self._kernel.CreateJobObjectW(None, None))
            limits = _JobLimits(flags=_KILL_ON_JOB_CLOSE)
            self._kernel.SetInformationJobObject(
                self._job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
            )

        def start(self, command: Sequence[str], environment: dict[str, str], **options: Any) -> subprocess.Popen[bytes]:
            # In a virtual environment, `python.exe` only launches the real Python, which would escape the job.
            real_python = getattr(sys, "_base_executable", sys.executable)
            if command[0] == sys.executable != real_python:
                command = [real_python, *command[1:]]
                environment = environment | {"__PYVENV_LAUNCHER__": sys.executable}
            flags = subprocess.CREATE_NEW_PROCESS_GROUP
            process = subprocess.Popen(command, env=environment, creationflags=flags, **options)
            self._kernel.AssignProcessToJobObject(self._job, wintypes.HANDLE(int(process._handle)))
            return process

        def kill(self) -> None:
            self._kernel.CloseHandle(self._job)

else:

    class _Group:
        """A process group. Its leader is a shell, which kills the group when its input closes, as it does when we end.

        A thread in the worker could not do that, since compiled code may hold Python's lock for ever.
        """

        def __init__(self) -> None:
            self._leader = subprocess.Popen(
                ["/bin/sh", "-c", "trap '' HUP TERM; read _; kill -s KILL 0"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )

        def start(self, command: Sequence[str], environment: dict[str, str], **options: Any) -> subprocess.Popen[bytes]:
            return subprocess.Popen(command, env=environment, process_group=self._leader.pid, **options)

        def kill(self) -> None:
            with suppress(ProcessLookupError, PermissionError):  # macOS says the latter of a group that has ended
                os.killpg(self._leader.pid, signal.SIGKILL)
            self._leader.communicate()


class TiedProcess:
    """A running program. It and all that it starts end with this process.

    Ctrl-C does not reach it, so it never prints a traceback of its own.
    """

    def __init__(self, command: Sequence[str], environment: dict[str, str], **options: Any) -> None:
        """Start the command in this environment. The `options` are those of `subprocess.Popen`."""
        self._group = _Group()
        try:
            self.popen = self._group.start(command, environment, **options)
        except BaseException:
            self._group.kill()
            raise

    def kill(self) -> None:
        self._group.kill()
        self.popen.kill()  # in case it has left the group
        self.popen.wait()


def describe_exit(code: int) -> str:
    """How a process ended.

    >>> describe_exit(-11), describe_exit(3), describe_exit(0xC0000005)
    ('SIGSEGV', 'exit code 3', 'exit code 0xC0000005')
    """
    if code < 0:
        with suppress(ValueError):
            return signal.Signals(-code).name
        return f"signal {-code}"
    return f"exit code 0x{code:X}" if code > 0xFFFF else f"exit code {code}"
