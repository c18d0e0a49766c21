"""Real processes without the two seconds of imports: each is forked from a server that has done them.

A child has its own session, folder, environment and streams, and ends as `python -m` does. It shares the server's
hash seed, locale and modules, so a test of those needs `helpers.real_cli`.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

# Not Dask, which reads its settings from the environment when it is imported.
PRELOADED = ["scipy.stats", "bootstudy.cli.app", "bootstudy.running.runner", "bootstudy.report.tables.formats"]


def spawn(module, *arguments, env=None, cwd=".", stderr=subprocess.PIPE):
    """Start `python -m module`, with its output discarded."""
    arguments, env = [module, *map(str, arguments)], dict(env or os.environ)
    if sys.platform == "linux":
        return Forked(arguments, env, cwd, stderr)
    # Elsewhere the system's libraries may not survive a fork.
    options = {"stdout": subprocess.DEVNULL, "stderr": stderr, "text": True, "start_new_session": True}
    return subprocess.Popen([sys.executable, "-m", *arguments], env=env, cwd=cwd, **options)


class Forked:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, env, cwd, stderr):
        self.args, self.returncode = arguments, None
        self._errors, theirs = os.pipe() if stderr == subprocess.PIPE else (None, os.open(os.devnull, os.O_WRONLY))
        self.pid = _ask([arguments, env, str(Path(cwd).absolute())], theirs)
        os.close(theirs)

    def communicate(self, timeout=240):
        deadline, text = time.monotonic() + timeout, b""
        with os.fdopen(self._errors, "rb", buffering=0) as errors:
            while select.select([errors], [], [], max(0, deadline - time.monotonic()))[0]:
                if not (chunk := errors.read(2**16)):
                    self.wait()
                    return None, text.decode()
                text += chunk
        self.kill()
        raise subprocess.TimeoutExpired(self.args, timeout, stderr=text)

    def wait(self):
        if self.returncode is None:
            self.returncode = _ask(self.pid)
        return self.returncode

    def kill(self):
        if self.returncode is None:  # until it is waited for, nobody else can have its id
            os.kill(self.pid, signal.SIGKILL)


@cache
def _server():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        server = subprocess.Popen([sys.executable, __file__], stdin=theirs, stdout=subprocess.DEVNULL)
    atexit.register(lambda: (ours.close(), server.wait()))
    return ours


def _ask(request, *descriptors):
    socket.send_fds(_server(), [json.dumps(request).encode()], descriptors)
    return int(_server().recv(64))


def _serve():
    """Answer a process id with its exit code, and a command with a process id. Only a child returns."""
    with socket.socket(fileno=os.dup(0)) as channel:
        while True:
            message, descriptors, *_ = socket.recv_fds(channel, 2**20, 1)
            if not message:
                os._exit(0)
            if not descriptors:
                answer = os.waitstatus_to_exitcode(os.waitpid(int(message), 0)[1])
            elif answer := os.fork():
                os.close(*descriptors)
            else:
                return *json.loads(message), *descriptors
            channel.send(b"%d" % answer)


def _become(arguments, env, cwd, stderr):
    os.setsid()
    for descriptor, stream in [(os.open(os.devnull, os.O_RDONLY), 0), (stderr, 2)]:
        os.dup2(descriptor, stream)
        os.close(descriptor)
    # The old object remembers whether the server's stream could seek.
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.path[0], sys.argv, sys.orig_argv = cwd, arguments, [sys.executable, "-m", *arguments]
    runpy.run_module(arguments[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    gc.disable()
    for name in PRELOADED:
        importlib.import_module(name)
    gc.freeze()
    gc.enable()
    _become(*_serve())
