"""A copy of this machine to install packages on: an overlay of its root that only a private mount namespace sees."""

from pathlib import Path

from lab import REPOSITORY, LabError
from lab.process import run

# With a /dev, /run and /tmp of its own, the copy cannot reach the machine's services. It lacks the checkout.
SETUP = """
mount -t tmpfs -o mode=755 tmpfs "$1" && cd "$1"
mkdir changes work root
mount -t overlay -o lowerdir=/,upperdir=changes,workdir=work overlay root && cd root
if [ -d ".$2" ]; then mount -t tmpfs -o mode=755 tmpfs ".$2"; fi
mount -t proc -o ro proc proc
mount -t sysfs -o ro sysfs sys
if [ -d sys/fs/bpf ]; then mount -t bpf -o mode=700 bpf sys/fs/bpf; fi  # as systemd does
mount -t tmpfs -o mode=755 tmpfs run
mount -t tmpfs -o mode=1777 tmpfs tmp
mount -t tmpfs -o mode=755 tmpfs dev
cp -a /dev/null /dev/zero /dev/random /dev/urandom dev
mkdir -m 755 dev/net && mknod -m 666 dev/net/tun c 10 200  # as udev has them
ln -s /proc/self/fd dev/fd && ln -s fd/0 dev/stdin
# The copy starts without the settings of any edge that the machine has.
exec chroot . sh -ec 'rm -rf /etc/headway /etc/systemd/system/headway.service.d; echo made; exec cat'
"""
ENVIRONMENT = ["env", "--ignore-environment", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "LANG=C.UTF-8"]


class Machine:
    def __init__(self, lab):
        self.lab = lab
        folder = lab.folder / "machine"
        folder.mkdir()
        holder = lab.spawn(lab.server, "unshare", "--mount", "--propagation=private", "sh", "-ec", SETUP, "setup",
                           folder, REPOSITORY)
        holder.wait_for(lambda: holder.log().endswith("made\n"), "the overlay")
        self._root = Path(f"/proc/{holder.pid}/root")
        self.enter = ["nsenter", f"--target={holder.pid}", "--mount", "--root", "--wd", *ENVIRONMENT]

    def path(self, inside):
        """One of its files, as this process can reach it. From here, a symbolic link could lead out of it."""
        path = self._root
        for part in Path(str(inside).lstrip("/")).parts:
            path /= part
            if part == ".." or path.is_symlink():
                raise LabError(f"{inside} may lead out of the overlay at {part!r}: reach it with run() or shell()")
        return path

    def run(self, *command, **options):
        with self.lab.server.entered():
            return run(*self.enter, *command, timeout=120, **options)

    def shell(self, script):
        return self.run("sh", "-ec", script).stdout

    def install(self, *packages):
        for package in packages:
            self.path(f"/tmp/{package.name}").write_bytes(package.read_bytes())
        # Small images tell dpkg to leave the documents out.
        self.run("dpkg", "--no-triggers", "--path-include=*", "--install", *(f"/tmp/{each.name}" for each in packages))
