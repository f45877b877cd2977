"""Network namespaces with no name: the kernel removes one when its last user is gone, however that user ends."""

import contextlib
import ctypes
import functools
import os
import socket
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

from .process import Argument, LabError, Process, run

CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000

_libc = ctypes.CDLL(None, use_errno=True)


def _call(function: str, *arguments: int) -> None:
    if getattr(_libc, function)(*arguments) != 0:
        error = ctypes.get_errno()
        raise OSError(error, f"{function}: {os.strerror(error)}")


def _open_current() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


@functools.cache
def isolate() -> bool:
    """Takes this process off the host's network for good. Call it before starting a thread.

    Returns whether the process has root's real powers. An ordinary user becomes root in a user namespace, as with
    `unshare -Urn`.
    """
    os.environ["PATH"] = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
    user, group = os.geteuid(), os.getegid()
    try:
        _call("unshare", CLONE_NEWNET)
    except PermissionError:
        try:
            _call("unshare", CLONE_NEWUSER | CLONE_NEWNET)
        except OSError as error:
            raise LabError(f"cannot make a network namespace ({error.strerror}): run as root, or allow user "
                           "namespaces with `sudo sysctl kernel.unprivileged_userns_clone=1`") from None
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"0 {user} 1")
        Path("/proc/self/gid_map").write_text(f"0 {group} 1")
    run("ip", "link", "set", "lo", "up")
    return Path("/proc/self/uid_map").read_text().split() == ["0", "0", "4294967295"]


class Namespace:
    def __init__(self) -> None:
        isolate()
        home = _open_current()
        _call("unshare", CLONE_NEWNET)
        self._fd = _open_current()
        _call("setns", home, CLONE_NEWNET)
        os.close(home)

        self.path = f"/proc/{os.getpid()}/fd/{self._fd}"  # for `ip link ... netns` and `nsenter --net=`
        self.sysctl("net/ipv6/conf/default/accept_dad", 0)
        self.sysctl("net/ipv6/conf/default/router_solicitations", 0)
        self.ip("link set lo up")

    def close(self) -> None:
        os.close(self._fd)

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes that this thread makes meanwhile belong to the namespace, and stay in it."""
        home = _open_current()
        try:
            _call("setns", self._fd, CLONE_NEWNET)
            yield
        finally:
            _call("setns", home, CLONE_NEWNET)
            os.close(home)

    def run(self, *command: Argument, check: bool = True, timeout: float = 60,
            stdin: str = "") -> subprocess.CompletedProcess[str]:
        with self.entered():
            return run(*command, check=check, timeout=timeout, stdin=stdin)

    def spawn(self, *command: Argument, log_file: Path, env: Mapping[str, str] | None = None) -> Process:
        with self.entered():
            return Process(command, log_file, env)

    def ip(self, *commands: str) -> str:
        return self.run("ip", "-batch", "-", stdin="\n".join(commands) + "\n").stdout

    def sysctl(self, name: str, value: str | int) -> None:
        with self.entered():
            Path("/proc/sys", name).write_text(str(value))

    def connect(self, address: str, port: int = 80, timeout: float = 10, source: str | None = None) -> socket.socket:
        with self.entered():
            return socket.create_connection((address, port), timeout, (source, 0) if source else None)

    def counters(self) -> dict[str, int]:
        """The kernel's own, under nstat's names, such as TcpInCsumErrors."""
        lines = self.run("nstat", "--ignore", "--noupdate", "--zeros").stdout.splitlines()
        return {words[0]: int(words[1]) for words in map(str.split, lines) if not words[0].startswith("#")}
