#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Run a shell script, or a prompt, in a VM that has skl loaded.

The exit status is the script's, or 125 if the kernel complained, leaked or hung.
"make help" lists the settings, which are read from the environment.
"""

import argparse
import math
import os
import shlex
import shutil
import sys
from pathlib import Path

from vm import BUILD, VM, Guest, Job, Machine, die, run_main, script, setting

KERNEL_FAILED = 125
PROMPT = """cd $SKL 2>/dev/null
echo "skl is loaded in Linux $(uname -r).  Leave with exit or Ctrl-D."
port=$(readlink /proc/$$/fd/1)
PS1='\\w # ' sh -i <>$port >&0 2>&0
true"""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shell", action="store_true", help="give a prompt")
    parser.add_argument("script", nargs="?", type=Path)
    parser.add_argument("arguments", nargs="*")
    args = parser.parse_args()
    if args.shell == bool(args.script):
        parser.error("give either a script or --shell")

    inputs = {f"/in/{Path(name).name}": Path(name) for name in os.environ.get("IN", "").split()}
    if args.shell:
        command, timeout = PROMPT, math.inf
    else:
        target = f"/in/{args.script.name}"
        inputs[target] = args.script
        command, timeout = shlex.join(["sh", target, *args.arguments]), setting("TIMEOUT", 600)
    for path in inputs.values():
        if not path.is_file():
            die(f"{path}: no such file")

    # Whoever is at the prompt may switch a tracepoint on.
    machine = Machine(thread="single" if args.shell else Machine.thread).overridden()
    guest = Guest(os.environ.get("KERNEL") or script("kernel.sh", "--default"))
    guest.build()
    print(f"Booting {guest.name}", file=sys.stderr)
    vm = VM(guest, machine, BUILD / guest.name / f"logs/run-{os.getpid()}", inputs,
            echo_output=sys.stdout, interactive=args.shell,
            echo_console=sys.stderr if os.environ.get("VERBOSE") else None)
    outcomes = list(vm.run([Job(f"modprobe skl || exit\n{command}", timeout)]))

    if os.environ.get("OUT") and (vm.logs / "out").exists():
        shutil.copytree(vm.logs / "out", os.environ["OUT"], dirs_exist_ok=True)
    last = outcomes[-1]
    if last.problem:
        if not vm.echo_console:
            sys.stderr.write(last.console_excerpt())
        print(f"FAILED: {last.problem}\nThe logs are in {vm.logs}", file=sys.stderr)
        return KERNEL_FAILED
    if status := outcomes[0].status:
        print(f"The script's status was {status}; the logs are in {vm.logs}", file=sys.stderr)
        return status
    shutil.rmtree(vm.logs)
    return 0


if __name__ == "__main__":
    run_main(main)
