# SPDX-License-Identifier: GPL-2.0-only
"""Boot a test kernel in QEMU, run shell commands in it and watch its console."""

import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Callable, Generator, NoReturn, Optional, Sequence, TextIO

import kvm

TOP = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("BUILD") or TOP / "build").resolve()

BOOT_TIMEOUT = 120
BOOT_TRIES = 3
LEAK_SCAN_TIMEOUT = 300
# How long a kernel that has begun to complain gets to finish.
GRACE = 10
# Tells threads that wait for a machine to stop it.
INTERRUPTED = threading.Event()

COMPLAINT = re.compile(
    r"^.*(?:\bWARNING:|\bBUG[: ]|\bOops\b|Kernel panic|UBSAN:|general protection fault"
    r"|\[ cut here \]|INFO: task .* blocked|rcu: INFO:|INFO: trying to register"
    r"|invoked oom-killer|page allocation failure|NMI received for unknown reason"
    r"|kmemleak: .*disabled).*$", re.MULTILINE)
KVM_ERROR = re.compile(r"KVM internal error|KVM: entry failed|kvm run failed")


def die(message: str) -> NoReturn:
    sys.exit(f"{Path(sys.argv[0]).name}: {message}")


def run_main(main: Callable[[], int]) -> NoReturn:
    """Run a command's main function so that no QEMU outlives it."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except subprocess.CalledProcessError as error:
        die(f"{Path(error.cmd[0]).name} failed")
    except KeyboardInterrupt:
        sys.exit(130)


def script(name: str, *args: str, **settings: str) -> str:
    """Run one of our shell scripts, which reports its own errors.  The user's settings win."""
    return subprocess.run([TOP / "scripts" / name, *args], check=True, text=True,
                          env={**settings, **os.environ}, stdout=subprocess.PIPE).stdout.strip()


def setting(name: str, default: int) -> int:
    """A positive number from the environment, where make puts its variables."""
    text = os.environ.get(name)
    if not text:
        return default
    if not re.fullmatch("[1-9][0-9]*", text):
        die(f"{name}={text} is not a positive whole number")
    return int(text)


def host_tsc_khz() -> int:
    """The rate of an x86 host's time-stamp counter, which is half its BogoMIPS; or 0."""
    match = re.search(r"^bogomips\s*: ([\d.]+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return round(float(match[1]) * 500) if match and platform.machine() == "x86_64" else 0


@dataclass(frozen=True)
class Machine:
    memory: int = 1024
    cpus: int = 4
    append: str = ""
    # An emulated guest can hang or die with "Oops: int3" when one CPU patches code that another
    # is running, as switching on a tracepoint does.  "single" runs all CPUs on one host thread.
    thread: str = "multi"

    def overridden(self) -> "Machine":
        """This machine, with what the user has set."""
        return replace(self, memory=setting("MEMORY", self.memory),
                       cpus=setting("CPUS", self.cpus),
                       append=f"{self.append} {os.environ.get('APPEND', '')}",
                       thread=os.environ.get("THREAD") or self.thread)


@dataclass(frozen=True)
class Job:
    command: str
    timeout: float


@dataclass
class Outcome:
    """How a step ended.  After a problem, the machine is not used any more."""
    status: Optional[int]
    output: str
    console: str
    problem: Optional[str]
    seconds: float

    def console_excerpt(self) -> str:
        """The kernel's first complaint, or else the last that it said."""
        if complaint := COMPLAINT.search(self.console):
            return "".join(self.console[complaint.start():].splitlines(True)[:80])
        return "".join(self.console.splitlines(True)[-20:])


class Guest:
    """A kernel and the initramfs built for it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.arch = script("kernel.sh", "--arch", name)
        self.directory = Path(script("kernel.sh", name))
        config = (self.directory / "build/.config").read_text()
        self.options = set(re.findall(r"^CONFIG_(\w+)=y$", config, re.MULTILINE))
        self.initramfs = b""

    def build(self, modules: Sequence[str] = ()) -> None:
        with tempfile.NamedTemporaryFile() as file:
            script("guest.sh", self.name, file.name, MODULES=" ".join(modules))
            self.initramfs = Path(file.name).read_bytes()


@dataclass
class Channel:
    """A serial port's output, which QEMU appends to a file, cut at init's marks."""
    path: Path
    echo: Optional[TextIO] = None
    position: int = 0
    lines: list[str] = field(default_factory=list)
    status: Optional[int] = None

    def read(self, step: str) -> str:
        """Take in the step's new lines and return them.  Its mark sets status."""
        first = len(self.lines)
        with self.path.open("rb") as file:
            file.seek(self.position)
            while self.status is None and (raw := file.readline()).endswith(b"\n"):
                self.position += len(raw)
                line = raw.decode(errors="replace")
                if mark := re.search(rf"(\[[ \d.]+\] )?@skl-vm {step} (\d+)\s*$", line):
                    self.status = int(mark[2])
                    line = line[:mark.start()]
                self.lines.append(line)
        text = "".join(self.lines[first:])
        if self.echo:
            print(text, end="", file=self.echo, flush=True)
        return text

    def take(self) -> str:
        text = "".join(self.lines).replace("\r\n", "\n")
        self.lines, self.status = [], None
        return text


@dataclass
class VM:
    """One boot.  Its logs, and what the guest left in /out, go to the directory logs."""
    guest: Guest
    machine: Machine
    logs: Path
    inputs: dict[str, Path] = field(default_factory=dict)
    echo_output: Optional[TextIO] = None
    echo_console: Optional[TextIO] = None
    interactive: bool = False

    def run(self, jobs: Sequence[Job]) -> Generator[Outcome, None, None]:
        """Yield an outcome for each job, then for the leak scan, up to the first problem."""
        shutil.rmtree(self.logs, ignore_errors=True)
        self.logs.mkdir(parents=True)
        try:
            self._pack(jobs)
            outcome = self._boot()
            steps = [(str(n), job.timeout) for n, job in enumerate(jobs, 1)]
            if outcome.problem:
                yield replace(outcome, problem=f"while booting: {outcome.problem}")
                return
            self._console.echo = self.echo_console
            for step, timeout in steps + [("end", LEAK_SCAN_TIMEOUT)]:
                outcome = self._wait(step, timeout)
                if step == "end":
                    self._unpack_files()
                    if outcome.status and not outcome.problem:
                        outcome.problem = "the scan for leaked memory failed"
                yield outcome
                if outcome.problem:
                    return
        finally:
            self._stop()
            (self.logs / "initramfs").unlink(missing_ok=True)

    def _pack(self, jobs: Sequence[Job]) -> None:
        """The kernel unpacks one archive after another, so add ours to the guest's."""
        with tempfile.TemporaryDirectory() as name:
            root = Path(name)
            (root / "job").mkdir()
            for number, job in enumerate(jobs, 1):
                (root / f"job/{number}").write_text(job.command + "\n")
            if self.interactive:
                (root / "job/interactive").touch()
            for target, source in self.inputs.items():
                copy = root / target.lstrip("/")
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(source, copy)
            names = b"".join(bytes(p.relative_to(root)) + b"\0" for p in sorted(root.rglob("*")))
            archive = subprocess.run("cpio --quiet -0 -o -H newc -R 0:0".split(), cwd=root,
                                     input=names, stdout=subprocess.PIPE, check=True).stdout
        (self.logs / "initramfs").write_bytes(self.guest.initramfs + archive)

    def _command(self, use_kvm: bool) -> list[str]:
        machine = self.machine
        # Without slab_nomerge, objects left in a destroyed cache go unnoticed.
        append = ("loglevel=5 printk.devkmsg=on log_buf_len=1M oops=panic panic=-1 "
                  "slab_nomerge nokaslr mitigations=off cryptomgr.notests debugfs=on")
        accel = ["-accel", f"tcg,thread={machine.thread}"]
        output = "stdio,signal=off" if self.interactive else "file,path=output.log"
        ports = ["-chardev", f"{output},id=output", "-chardev", "file,path=files.tgz,id=files",
                 "-serial", "file:console.log"]
        if self.guest.arch == "arm64":
            qemu = ["qemu-system-aarch64", "-machine", "virt", "-cpu", "cortex-a57"]
            append += " console=ttyAMA0"
            ports += ["-device", "virtio-serial-device", "-device", "virtconsole,chardev=output",
                      "-device", "virtconsole,chardev=files"]
        else:
            qemu = ["qemu-system-i386" if self.guest.arch == "i386" else "qemu-system-x86_64"]
            append += " console=ttyS0,115200 8250.nr_uarts=4 tsc=reliable no_timer_check"
            ports += ["-serial", "chardev:output", "-serial", "chardev:files"]
            if self.guest.arch == "amd64" and not use_kvm:
                # QEMU 7.2 gets cmpxchg16b wrong: see tests/module/cpu_flags.c.
                # It translates cmpxchg8b in the same way, but i386 cannot do without that.
                qemu += ["-cpu", "qemu64,cx16=off"]
            if use_kvm:
                accel = ["-accel", "kvm"]
            elif khz := host_tsc_khz():
                # The guest reads the host's counter.  Timing it on a busy host can go so
                # wrong that the guest's clock runs 30 times too fast, and RCU reports stalls.
                append += f" tsc_early_khz={khz}"
        if socket := os.environ.get("GDB_SOCKET"):
            path = os.path.abspath(socket).replace(",", ",,")
            ports += ["-chardev", f"socket,path={path},server=on,wait=off,id=gdb",
                      "-gdb", "chardev:gdb"]
        return [*qemu, *accel, *ports, "-nodefaults", "-display", "none", "-nic", "none",
                "-no-reboot", "-m", str(machine.memory), "-smp", str(machine.cpus),
                "-kernel", str(self.guest.directory / "image"), "-initrd", "initramfs",
                "-append", f"{append} {machine.append}"]

    def _boot(self) -> Outcome:
        """No module is loaded before the mark "boot", so a death before it is not ours."""
        cache = self.guest.directory.parent
        use_kvm = tried_kvm = self.guest.arch != "arm64" and kvm.usable(cache)
        for tries_left in reversed(range(BOOT_TRIES + tried_kvm)):
            self._console = Channel(self.logs / "console.log")
            self._output = Channel(self.logs / "output.log", self.echo_output)
            self._console.path.write_bytes(b"")
            self._output.path.write_bytes(b"")
            with (self.logs / "qemu.log").open("w") as log:
                self._qemu = subprocess.Popen(
                    self._command(use_kvm), cwd=self.logs, stderr=log,
                    stdin=None if self.interactive else subprocess.DEVNULL)
            outcome = self._wait("boot", BOOT_TIMEOUT)
            if outcome.status is not None or not tries_left or INTERRUPTED.is_set():
                break
            self._stop()
            print(f"{self.guest.name} died before any module was loaded ({outcome.problem}); "
                  f"booting again{' without KVM' if use_kvm else ''}", file=sys.stderr)
            use_kvm = False
        if tried_kvm and not use_kvm and outcome.status is not None:
            print(kvm.give_up(cache), file=sys.stderr)
        return outcome

    def _wait(self, step: str, timeout: float) -> Outcome:
        start = time.monotonic()
        deadline = start + timeout
        problem = None
        while True:
            stopped = self._qemu.poll() is not None or INTERRUPTED.is_set()
            self._output.read(step)
            if (complaint := COMPLAINT.search(self._console.read(step))) and not problem:
                problem = "the kernel complained: " + complaint[0].strip()
                deadline = min(deadline, time.monotonic() + GRACE)
            status = self._console.status
            if status is not None and (self.interactive or self._output.status is not None):
                break
            message = (self.logs / "qemu.log").read_text()
            # After these QEMU pauses the machine, and does not exit.
            if error := KVM_ERROR.search(message):
                problem = problem or error[0]
                break
            if stopped:
                problem = problem or f"the machine stopped {message}".strip()
                break
            if time.monotonic() > deadline:
                problem = problem or f"hang: not finished after {timeout:g} s"
                break
            time.sleep(0.05)
        return Outcome(status, self._output.take(), self._console.take(), problem,
                       time.monotonic() - start)

    def _unpack_files(self) -> None:
        if (self.logs / "files.tgz").stat().st_size:
            (self.logs / "out").mkdir()
            subprocess.run("tar -C out -xzmf files.tgz".split(), cwd=self.logs, check=True)

    def _stop(self) -> None:
        if qemu := getattr(self, "_qemu", None):
            # SIGTERM lets QEMU put the terminal back.
            qemu.send_signal(signal.SIGTERM if self.interactive else signal.SIGKILL)
            qemu.wait()
