# SPDX-License-Identifier: GPL-2.0-only
"""Read a map out of a stopped kernel or a dump.  In gdb: source skl.py

It needs the debug information of skl.ko, and nothing of the kernel's.
"""
# gdb's module exists only inside gdb.
# mypy: allow-subclassing-any, no-warn-unused-ignores

import json
import re
import shlex
from typing import Iterator, Optional

import gdb  # type: ignore

PATH_MAX = 4096


class Damage(Exception):
    """What is wrong with a list."""


def unsigned(value: gdb.Value) -> int:
    return int(value) % (1 << 8 * int(value.type.sizeof))


def offset_of(kind: gdb.Type, member: str) -> int:
    return int(kind[member].bitpos) // 8


def load(kind: gdb.Type, address: int) -> gdb.Value:
    """The object at an address, fetched at once."""
    if address % gdb.lookup_type("long").sizeof:
        raise Damage(f"{address:#x} is not aligned")
    value = gdb.Value(address).cast(kind.pointer()).dereference()
    value.fetch_lazy()
    return value


def address_of(name: str) -> int:
    """Of a static variable.  gdb misplaces those of a module whose sections do not begin at 0."""
    symbol = gdb.lookup_static_symbol(name)
    if symbol is None:
        raise gdb.GdbError(f"No symbol {name}: load those of skl.ko, built with debugfs")
    path = shlex.quote(symbol.symtab.objfile.filename)
    table = gdb.execute(f"maintenance print msymbols -objfile {path}", to_string=True)
    match = re.search(rf" (0x[0-9a-f]+) {name} ", table)
    return int(match[1], 16) if match else unsigned(symbol.value().address)


class Map:
    """The base list of a map, which alone says what is in it."""

    def __init__(self, value: gdb.Value) -> None:
        kind = gdb.lookup_type("struct skl_map")
        if value.type.strip_typedefs().code == gdb.TYPE_CODE_STRUCT:
            value = value.address
        fields = load(kind, unsigned(value))
        params = fields["params"]
        self.keys, node = str(params["keys"]), str(params["node"])
        if not (self.keys.startswith("SKL_KEYS_") and node.startswith("SKL_NODE_")):
            raise Damage("its options are not those of a map")
        self.head = unsigned(fields["head"])
        self.levels = int(params["levels"])
        self.key_size = int(params["key_size"])
        self.strings = self.key_size == unsigned(gdb.Value(-1).cast(params["key_size"].type))
        self.word = gdb.lookup_type("long")
        self.cell = gdb.lookup_type("struct skl_cell") if node == "SKL_NODE_CELL" else None
        self.node = gdb.lookup_type("struct skl_node" if self.keys == "SKL_KEYS_SINGLE" else
                                    "struct skl_long_node")
        # The head is no entry, so it has SKL_RESERVED_VALUE.
        self.reserved = unsigned(load(self.node, self.head)["value"])

    def successor(self, address: int) -> tuple[int, bool]:
        """The next node, and whether the one at this address is marked."""
        link = unsigned(load(self.word, address + offset_of(self.node, "next")))
        if self.cell is None:
            return link & ~1, bool(link & 1)
        cell = load(self.cell, link)
        return unsigned(cell["next"]), bool(cell["marked"])

    def copied_key(self, address: int, copy: int) -> str:
        """A comparator's key, which follows the node's tower."""
        if not 0 < copy - address <= self.node.sizeof + (self.levels + 1) * self.word.sizeof:
            raise Damage(f"the key of {address:#x} lies outside that node")
        memory = gdb.selected_inferior()
        if not self.strings:
            return bytes(memory.read_memory(copy, self.key_size)).hex()
        text = b""
        # The copy is aligned, so none of these reads leaves the page that it needs.
        while b"\0" not in text:
            if len(text) >= PATH_MAX:
                raise Damage(f"the key of {address:#x} has no end")
            text += bytes(memory.read_memory(copy + len(text), 8))
        return json.dumps(text.partition(b"\0")[0].decode("latin-1"))

    def key(self, address: int, node: gdb.Value) -> tuple[str, Optional[list[tuple[int, int]]]]:
        """A key as text, and its two ends, unless only a comparator knows their order."""
        if self.key_size:
            return self.copied_key(address, int(node["key"])), None
        if self.keys == "SKL_KEYS_SINGLE":
            return str(int(node["key"])), [(int(node["key"]), 0)] * 2
        key, subkey = int(node["words"]["key"]), int(node["words"]["subkey"])
        if self.keys == "SKL_KEYS_PAIRS":
            return f"{key}:{subkey}", [(key, subkey)] * 2
        return f"{subkey}-{key}", [(subkey, 0), (key, 0)]

    def entries(self) -> Iterator[tuple[str, int]]:
        """Yield each key with its value, up to any Damage or gdb.MemoryError."""
        seen, last = {self.head}, (-1, 0)
        following, _ = self.successor(self.head)
        while address := following:
            if address in seen:
                raise Damage(f"a cycle leads back to {address:#x}")
            seen.add(address)
            node = load(self.node, address)
            value = unsigned(node["value"])
            following, marked = self.successor(address)
            if marked or value == self.reserved:
                continue
            text, ends = self.key(address, node)
            if ends:
                if not last < ends[0] <= ends[1]:
                    raise Damage(f"the key {text} of {address:#x} is out of order")
                last = ends[1]
            yield text, value


class LxSklDump(gdb.Command):
    """List the entries of an skl map, in order.

Usage: lx-skl-dump MAP
MAP is a struct skl_map, a pointer to one or its address.  Each line is KEY VALUE."""

    def __init__(self) -> None:
        super().__init__("lx-skl-dump", gdb.COMMAND_DATA, gdb.COMPLETE_EXPRESSION)

    def invoke(self, argument: str, from_tty: bool) -> None:
        if not argument.strip():
            raise gdb.GdbError("Usage: lx-skl-dump MAP")
        count = 0
        try:
            for key, value in Map(gdb.parse_and_eval(argument)).entries():
                gdb.write(f"{key} {value:#x}\n")
                count += 1
        except (Damage, gdb.MemoryError) as error:
            raise gdb.GdbError(f"The map is damaged: {error}.  Entries listed: {count}")
        except gdb.error as error:
            raise gdb.GdbError(str(error))
        gdb.write(f"Entries: {count}\n")


class LxSklMap(gdb.Function):
    """Find an skl map by the name of its directory in debugfs.

$lx_skl_map("NAME") gives a pointer to the map."""

    def __init__(self) -> None:
        super().__init__("lx_skl_map")

    def invoke(self, name: gdb.Value) -> gdb.Value:
        link = address_of("skl_folders")
        kind, seen = gdb.lookup_type("struct skl_folder"), {link}
        try:
            while (link := unsigned(load(kind["list"].type, link)["next"])) not in seen:
                seen.add(link)
                folder = load(kind, link - offset_of(kind, "list"))
                if folder["map"] and folder["name"].string("latin-1") == name.string():
                    return folder["map"]
        except (Damage, gdb.MemoryError) as error:
            raise gdb.GdbError(f"The list of names is damaged: {error}")
        raise gdb.GdbError(f"No map is called {name.string()}")


LxSklDump()
LxSklMap()
