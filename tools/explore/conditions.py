# SPDX-License-Identifier: GPL-2.0-only
"""Finds the conditions in a C file, and rewrites it so that each can be forced.

A condition is what an if, a loop or a ?: tests, split at each && and ||.
"""

import re
from collections.abc import Iterator

TOKEN = re.compile(r'/\*.*?\*/|^#(?:\\\n|[^\n])*|"(?:\\.|[^"])*"|'
                   r"(\w+|\?:|&&|\|\||->|<<=?|>>=?|[-+*/%&|^!<>=]=|\S)", re.M | re.S)
ENDS_OPERAND = re.compile(r"return|[,;{}:?]|\?:|(<<|>>|[-+*/%&|^])?=")
# Such a test chooses the variant's code, and is no part of the algorithm.
VARIANT = re.compile(r"(v|map->variant) & [\w ()|]+|IS_ENABLED\(\w+\)")
DEPTH = {"(": 1, "[": 1, ")": -1, "]": -1}


class Source:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [match for match in TOKEN.finditer(text) if match[1]]
        self.words = [match[1] for match in self.tokens]

    def level(self, start: int, step: int = 1) -> Iterator[int]:
        """The tokens from `start` on that are in no further brackets, and the closing one."""
        depth = 0
        for i in range(start, len(self.words) if step > 0 else -1, step):
            if not depth:
                yield i
            depth += step * DEPTH.get(self.words[i], 0)
            if depth < 0:
                return

    def edge(self, start: int, step: int) -> int:
        """The first token beyond an expression of && and || that includes `start`."""
        for i in self.level(start, step):
            if ENDS_OPERAND.fullmatch(self.words[i]):
                break
        return i

    def split(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        cuts = [i for i in self.level(start) if i < end and self.words[i] in "&& || ? :".split()]
        opening = start
        while self.words[opening] in ("!", "likely", "unlikely"):
            opening += 1
        if cuts:
            for before, after in zip([start - 1, *cuts], [*cuts, end]):
                yield from self.split(before + 1, after)
        elif self.words[opening] == "(" and max(self.level(opening + 1)) == end - 1:
            yield from self.split(opening + 1, end - 1)
        elif start < end:
            yield start, end

    def expressions(self) -> Iterator[tuple[int, int]]:
        for i, word in enumerate(self.words):
            if word in ("if", "while"):
                yield i + 2, max(self.level(i + 2))
            elif word == "for":
                first, second = (j for j in self.level(i + 2) if self.words[j] == ";")
                yield first + 1, second
            elif word in ("&&", "||", "?"):
                yield self.edge(i - 1, -1) + 1, self.edge(i, 1)

    def conditions(self) -> list[tuple[int, int]]:
        """Where each begins and ends in the text.  Only functions have any."""
        spans = {(self.tokens[start].start(), self.tokens[end - 1].end())
                 for whole in self.expressions() for start, end in self.split(*whole)}
        return sorted((start, end) for start, end in spans
                      if self.text.rfind("\n{", 0, start) > self.text.rfind("\n}", 0, start)
                      and not VARIANT.fullmatch(self.text[start:end]))

    def rewritten(self, first_number: int) -> str:
        """Each condition goes through forced(), in threads.c, and stays on its line."""
        inserts = []
        for number, (start, end) in enumerate(self.conditions(), first_number):
            inserts += [(start, -end, f"forced({number}, "), (end, 0, ")")]
        text = self.text
        for place, _, insert in sorted(inserts, reverse=True):
            text = text[:place] + insert + text[place:]
        return "bool forced(unsigned int number, bool value); " + text
