# SPDX-License-Identifier: GPL-2.0-only
"""Makes up litmus tests: rings of threads, in which each shares a variable with the next."""

import random

SUFFIXES = ["", "_relaxed", "_acquire", "_release"]
FENCES = ["", "", "", "smp_mb();", "smp_mb();", "smp_rmb();", "smp_wmb();"]


def access(rng: random.Random, variable: str, register: str, value: int) -> str:
    loads = [f"READ_ONCE(*{variable})", f"smp_load_acquire({variable})"]
    stores = [f"WRITE_ONCE(*{variable}, {value})", f"smp_store_release({variable}, {value})"]
    exchanges = [f"xchg{rng.choice(SUFFIXES)}({variable}, {value})",
                 f"cmpxchg{rng.choice(SUFFIXES)}({variable}, 0, {value})"]
    kind = rng.choices([loads, stores, exchanges], [4, 4, 2])[0]
    return f"{rng.choice(kind)};" if kind is stores else f"{register} = {rng.choice(kind)};"


def body(rng: random.Random, variables: list[str], first_value: int, rcu: bool) -> list[str]:
    lines: list[str] = []
    reader = rcu and rng.random() < 0.5
    for i, variable in enumerate(variables):
        line = access(rng, variable, f"r{i}", first_value + i)
        if lines and lines[-1].startswith("r") and rng.random() < 0.25:
            lines.append(f"if (r{i - 1} != 0)")
        elif lines and not reader:
            lines.append("synchronize_rcu();" if rcu and rng.random() < 0.7 else rng.choice(FENCES))
        lines.append(line)
    return ["rcu_read_lock();", *lines, "rcu_read_unlock();"] if reader else lines


def litmus_test(seed: int) -> str:
    rng = random.Random(seed)
    threads = rng.choice([2, 2, 3, 3, 3, 4])
    names = list("wxyz"[:rng.randint(2, threads)])
    rcu = rng.random() < 0.25
    text = f"C random-{seed}\n{{}}\n"
    shown = list(names)
    for thread in range(threads):
        variables = [names[thread % len(names)], names[(thread + 1) % len(names)]]
        if threads == 2:
            variables.insert(rng.randrange(3), rng.choice(names))
        elif threads > len(names) and rng.random() < 0.4:
            variables.pop()
        lines = body(rng, variables, 1 + 3 * thread, rcu)
        registers = [line[:2] for line in lines if " = " in line]
        shown += [f"{thread}:{register}" for register in registers]
        text += f"P{thread}({', '.join('int *' + name for name in names)})\n{{\n"
        text += "".join(f"\t{line}\n" for line in [*(f"int {r};" for r in registers), *lines])
        text += "}\n"
    return text + f"locations [{'; '.join(shown)}]\nexists (w=0)\n"
