"""Reading and writing .sol files, with no code of the driver's."""

import struct
from dataclasses import dataclass


@dataclass
class Solution:
    message: str
    options: list
    vbtol: float | None
    duals: list
    x: list
    objno: int
    code: int
    suffixes: dict  # the whole ones on rows, as lists in the order of the rows
    real_suffixes: dict  # by kind and name, and then by index

    @property
    def objective(self):
        return float(self.message.splitlines()[0].rpartition("objective ")[2])


def read_sol(path):
    message, rest = path.read_text("utf-8").split("\n\nOptions\n")
    lines = iter(rest.splitlines())

    def take(count, kind):
        return [kind(next(lines)) for _ in range(count)]

    count, *options = take(3, int)
    has_vbtol = options[1] == 3
    options += take(count - 2 - 2 * has_vbtol, int)
    rows, dual_count, variables, primal_count = take(4, int)
    assert dual_count in (0, rows)
    assert primal_count in (0, variables)
    vbtol = take(1, float)[0] if has_vbtol else None
    duals, x = take(dual_count, float), take(primal_count, float)
    word, objno, code = next(lines).split()
    assert word == "objno"
    suffixes, real = {}, {}
    for line in lines:
        name = next(lines)
        word, kind, count, *sizes = line.split()
        assert (word, sizes) == ("suffix", [str(len(name) + 1), "0", "0"])
        entries = take(int(count), str.split)
        if kind == "1":
            suffixes[name] = [int(value) for _, value in entries]
        else:
            owner = {"4": "variable", "6": "objective", "7": "problem"}[kind]
            real[owner, name] = {int(index): float(value) for index, value in entries}
    return Solution(message, options, vbtol, duals, x, int(objno), int(code), suffixes, real)


def text_sol(x, duals, branch=None):
    lines = ["other solver: done", "", "Options", 3, 1, 1, 0, len(duals), len(duals)]
    lines += len(x), len(x), *duals, *x, "objno 0 0"
    if branch:
        lines += f"suffix 1 {len(branch)} 7 0 0", "branch"
        lines += (f"{row} {value}" for row, value in branch.items())
    return "".join(f"{line}\n" for line in lines).encode()


def binary_sol(x, duals, branch=None, order="<"):
    def numbers(kind, *values):
        return struct.pack(f"{order}{len(values)}{kind}", *values)

    sizes = numbers("i", 3, 1, 1, 0, len(duals), len(duals), len(x), len(x))
    records = [b"binary", b"other solver: done", b"", b"Options" + sizes]
    records += numbers("d", *duals), numbers("d", *x), numbers("i", 0, 0)
    if branch:
        entries = b"".join(numbers("i", *entry) for entry in branch.items())
        records.append(b"\nSuffix\n" + numbers("i", 1, len(branch), 7, 0) + b"branch\0" + entries)
    return b"".join(numbers("i", len(each)) + each + numbers("i", len(each)) for each in records)
