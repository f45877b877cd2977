"""Does with the installed unit what systemd would, as far as users, capabilities, folders and notifications go."""

import os
import shlex
import signal
import socket
from collections import defaultdict

UNIT = "/usr/lib/systemd/system/headway.service"
DROP_INS = "/etc/systemd/system/headway.service.d"
NOTIFY_SOCKET = "/run/notify"


class Service:
    def __init__(self, machine):
        self.machine, self.process = machine, None
        self.unit = defaultdict(list)  # each key's words, added up over the unit and its drop-ins
        for file in [machine.path(UNIT), *sorted(machine.path(DROP_INS).glob("*.conf"))]:
            for line in file.read_text().splitlines():
                key, assigns, value = line.partition("=")
                if assigns and not key.startswith("#"):
                    self.unit[key] += shlex.split(value)

        machine.path(NOTIFY_SOCKET).unlink(missing_ok=True)
        self._notices = machine.lab.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self._notices.bind(str(machine.path(NOTIFY_SOCKET)))
        self._notices.setblocking(False)
        machine.path(NOTIFY_SOCKET).chmod(0o777)

    def _command(self, key):
        program, *arguments = self.unit[key]
        if program.startswith("+"):
            return [program[1:], *arguments]
        limit, instead = ["prlimit", f"--memlock={self.unit['LimitMEMLOCK'][0].replace('infinity', 'unlimited')}"], []
        if self.machine.run(*limit, "true", check=False).returncode != 0:
            # Even root may be unable to raise the limit. This capability waives it.
            limit, instead = [], ["CAP_IPC_LOCK"]

        def only(key):
            return ",".join(["-all", *(f"+{name.removeprefix('CAP_').lower()}" for name in self.unit[key] + instead)])
        return [*limit, "setpriv", "--pdeathsig=keep", "--no-new-privs", f"--reuid={self.unit['User'][0]}",
                f"--regid={self.unit['Group'][0]}", "--init-groups", f"--bounding-set={only('CapabilityBoundingSet')}",
                f"--inh-caps={only('AmbientCapabilities')}", f"--ambient-caps={only('AmbientCapabilities')}",
                "env", *self.unit["Environment"], program, *arguments]

    def prepare(self):
        for key, parent in (("RuntimeDirectory", "/run"), ("LogsDirectory", "/var/log")):
            self.machine.run("install", "--directory", f"--owner={self.unit['User'][0]}",
                             f"--group={self.unit['Group'][0]}", f"--mode={self.unit[key + 'Mode'][0]}",
                             *(f"{parent}/{name}" for name in self.unit[key]))
        self.machine.run(*self._command("ExecStartPre"))

    def start(self, wrapper=()):
        """Returns once the edge has said that it is ready. Its watchdog is set to a second."""
        self.prepare()
        lab = self.machine.lab
        self.process = lab.spawn(lab.server, *self.machine.enter, f"NOTIFY_SOCKET={NOTIFY_SOCKET}",
                                 "WATCHDOG_USEC=1000000", *wrapper, *self._command("ExecStart"))
        self.wait_for("READY=1")

    def wait_for(self, notice):
        def has_come():
            try:
                while notice not in self._notices.recv(4096).decode().splitlines():
                    pass
            except BlockingIOError:
                return False
            return True
        self.process.wait_for(has_come, notice)

    def reload(self):
        return self.machine.run(*self._command("ExecReload"), check=False)

    def stop(self):
        os.kill(self.process.pid, signal.SIGTERM)
        assert self.process.wait() == 0, self.process.log()
