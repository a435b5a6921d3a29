#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Make docs/reference.md from the header and the kernel-doc."""

import argparse
import re
import subprocess
import sys
from pathlib import Path
from typing import Iterator

TOP = Path(__file__).resolve().parent.parent
SOURCES = [TOP / name for name in
           subprocess.check_output([TOP / "scripts/sources.sh", "map"], text=True).split()]
HEADER = "include/linux/skl.h"
PRIVATE = "/* The rest turns"
PAGE = TOP / "docs/reference.md"
MARK = '<!-- "make docs" writes the rest of this page from the kernel-doc. -->\n'

# The name in the header at which each section begins.
SECTIONS = {
    "SKL_VERSION": "Constants",
    "skl_entry": "Types",
    "skl_key_to_ptr": "Keys",
    "skl_create": "Creating and destroying",
    "skl_search": "Searching",
    "skl_insert": "Inserting",
    "skl_update": "Updating",
    "skl_delete": "Removing",
    "skl_find_ge": "Bounds and pops",
    "skl_count": "Counters and checks",
    "skl_iter": "Loops",
}

COMMENT = re.compile(r"^/\*\*\n( \* (?:struct |enum |typedef )?(\w+).*?)^ \*/", re.M | re.S)
DECLARATION = re.compile(r"""^(?:
      (?:struct|enum)\ (\w+)\ \{.*?^\};
    | typedef\ [^(]*\(\*(\w+)\).*?;
    | \#define\ (skl_\w+)\(.*?\)
    | (?:/\*[^*](?:(?!\*/).)*\*/\n)?\#define\ (SKL_\w+)[^\n]*
    | \w[^\n(]*?\b(skl_\w+)\(.*?\);?$
    )""", re.M | re.S | re.X)
REFERENCE = re.compile(r"&(?:struct |enum )?\w+(?:\.\w+)?|[@%]\w+(?:(?:\.|->)\w+)?"
                       r"|\w+\(\)|(?<!\w)-E[A-Z]+|\bNULL\b")
OBVIOUS = re.compile(r"@(\w+): The \1\.|@iter: The loop's state\.")


def inline(text: str) -> str:
    return REFERENCE.sub(lambda m: f"`{m[0].lstrip('&@%')}`", " ".join(text.split()))


def paragraphs(comment: str, described: dict[str, str]) -> Iterator[str]:
    """The summary, then the parameters that are not as last described, and the rest."""
    text = re.sub(r"^ \* ?", "", comment, flags=re.M)
    summary, *parts = re.split(r"\n\n|\n(?=@\w+:|Context:|Return:)", text.strip())
    yield inline(summary.partition(" - ")[2])
    parameters = {part.partition(":")[0]: part for part in parts if re.match(r"@\w+:", part)}
    yield "\n".join(f"- {inline(part)}" for name, part in parameters.items()
                    if part != described.get(name) and not OBVIOUS.fullmatch(part))
    described.update(parameters)
    for part in parts:
        if part not in parameters.values() and part != "Return: Nothing.":
            yield re.sub(r"^(Context|Return):", r"**\1:**", inline(part))


def constant(code: str) -> str:
    comment, _, definition = code.partition("#define ")
    name, value = definition.split(maxsplit=1)
    text = inline(re.sub(r"/\*|^ ?\*/?|\*/", "", comment, flags=re.M))
    return f"`{name}` is `{value}`. {text}".rstrip()


def reference() -> Iterator[str]:
    header = (TOP / HEADER).read_text().partition(PRIVATE)[0]
    sources = header + "".join(path.read_text() for path in SOURCES)
    comments = {name: comment for comment, name in COMMENT.findall(sources)}
    missing = {*SECTIONS, *re.findall(r"^EXPORT_SYMBOL_GPL\((\w+)\)", sources, re.M)}
    described: dict[str, str] = {}

    for match in DECLARATION.finditer(header):
        code, name = match[0], "".join(match.groups(""))
        missing.discard(name)
        if name in SECTIONS:
            yield f"## {SECTIONS[name]}"
            described.clear()
        if name.isupper():
            yield constant(code)
            continue
        if code.startswith("#define"):
            yield f"### {code.removeprefix('#define ')}"
        else:
            yield f"### {code.split()[0]} {name}" if match[1] else f"### {name}"
            yield f"```c from={HEADER}\n{code}\n```"
        if name in comments:
            yield from filter(None, paragraphs(comments[name], described))
        elif not code.startswith("enum"):
            sys.exit(f"{HEADER}: {name} has no kernel-doc")
    if missing:
        sys.exit(f"{HEADER} does not declare {', '.join(sorted(missing))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only fail if the page is stale")
    check = parser.parse_args().check

    old = PAGE.read_text()
    opening, mark, _ = old.partition(MARK)
    if not mark:
        sys.exit(f"docs/reference.md lacks the line {MARK.strip()}")
    new = opening + MARK + "".join(f"\n{part}\n" for part in reference())
    if new != old:
        if check:
            sys.exit("docs/reference.md is stale: run 'make docs'")
        PAGE.write_text(new)


if __name__ == "__main__":
    main()
