# SPDX-License-Identifier: GPL-2.0-only
"""Turns litmus tests, which are almost C, into the C that runner.c runs."""

import re

THREAD = re.compile(r"^P(\d)\((.*?)\)[^\n{]*\s*\{(.*?)^\}", re.M | re.S)
TYPE = r"(?:int|atomic_t)[ *]+"
PROLOGUE = """#include "litmus.h"
#define rcu_read_lock litmus_rcu_read_lock
#define rcu_read_unlock litmus_rcu_read_unlock
#define synchronize_rcu litmus_synchronize_rcu
"""


class Test:
    """`observed` names what herd7 reports of it: variables, and registers such as "1:r0"."""

    def __init__(self, text: str, observed: list[str]) -> None:
        text = re.sub(r"^\(\*.*?\*\)", "", text, flags=re.M | re.S)
        self.observed = observed
        self.threads: list[tuple[str, str, str]] = THREAD.findall(text)
        self.initial: list[tuple[str, str]] = re.findall(
            r"(\w+)\s*=\s*(?:ATOMIC_INIT\(|&)?(\w+)", text[text.index("{"):text.index("}")])
        self.types = {value: "int *" for _, value in self.initial if not value.isdigit()}
        for _, parameters, _ in self.threads:
            for kind, name in re.findall(rf"({TYPE})(\w+)", parameters):
                self.types[name] = kind
        self.variables = list(self.types)

    def address(self, name: str) -> str:
        return f"litmus_variables[{self.variables.index(name)}]"

    def content(self, name: str) -> str:
        return f"*({'long' if '**' in self.types[name] else 'int'} *){self.address(name)}"

    def functions(self, prefix: str) -> str:
        text = f"static void {prefix}setup(void) {{\n"
        for name, value in self.initial:
            first = value if value.isdigit() else f"(long){self.address(value)}"
            text += f"{self.content(name)} = {first};\n"
        text += f"}}\nstatic void {prefix}finish(void) {{\n"
        for nr, name in enumerate(self.observed):
            if ":" not in name:
                text += f"litmus_report({nr}, {self.content(name)});\n"
        for thread, parameters, body in self.threads:
            text += f"}}\nstatic void {prefix}{thread}(void) {{\n"
            for kind, name in re.findall(rf"({TYPE})(\w+)", parameters):
                text += f"{kind}{name} = {self.address(name)};\n"
            # For herd7, a register starts as zero.
            text += re.sub(rf"\b({TYPE}\w+);", r"\1 = 0;", body)
            for nr, name in enumerate(self.observed):
                if name.startswith(f"{thread}:"):
                    text += f"litmus_report({nr}, (long){name[2:]});\n"
        return text + "}\n"

    def state(self, line: str) -> tuple[str, ...]:
        """One line of the runner's output, with addresses named as herd7 names them."""
        return tuple(self.variables[int(word[1:])] if word[0] == "&" else word
                     for word in line.split())


def program(tests: list[Test]) -> str:
    text = PROLOGUE + "".join(test.functions(f"t{nr}_") for nr, test in enumerate(tests))
    text += "const struct litmus litmus_tests[] = {\n"
    for nr, test in enumerate(tests):
        threads = ", ".join(f"t{nr}_{thread}" for thread, _, _ in test.threads)
        text += f"{{ {{ {threads} }}, t{nr}_setup, t{nr}_finish, {len(test.observed)} }},\n"
    return text + "};\n"
