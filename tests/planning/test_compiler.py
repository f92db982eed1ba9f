"""What the kernels assume of Numba's internals."""

import os
import re
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import NumbaError

from shopsim.planning.compiler import by_reference, inlined, kernel, plain_kernel, rare, select


class Tariff(NamedTuple):
    applies: bool
    rate: float


@by_reference
class Bill(NamedTuple):
    """Its fields differ in size, so that some lie behind a gap."""

    paid: bool
    hours: np.ndarray
    tariff: Tariff
    fee: int


@inlined
def _price(tariff, hours):
    return hours * tariff.rate if tariff.applies else 0.0


@rare
def _reminder(bill):
    bill.hours[1, 0] += bill.fee
    return 2 * bill.fee


@kernel
def _total(bill):
    total = _price(bill.tariff, bill.hours[0, 1])
    return total if bill.paid else total + _reminder(bill)


def test_a_variable_index_is_not_tested_for_its_sign():
    @kernel
    def ends(values, index):
        values[index] = select(values[index] > 0, 7, 8)
        return values[index], values[-1]

    whole = np.arange(1, 6)
    # With the usual test, -1 would be the part's last element. Without it, it is the one before the part.
    assert ends(whole[1:4], -1) == (7, 4)
    assert whole.tolist() == [7, 2, 3, 4, 5]


def test_a_kernel_cannot_allocate():
    with pytest.raises((NumbaError, RuntimeError), match="NRT"):
        kernel(lambda count: np.zeros(count).sum())(3)


def test_parts_read_every_field_of_a_reference_anew_in_each_call():
    hours = np.array([[1, 4], [10, 0]])
    assert _total(Bill(True, hours, Tariff(True, 2.5), 7)) == 10
    assert _total(Bill(False, hours, Tariff(False, 2.5), 3)) == 6
    assert hours.tolist() == [[1, 4], [13, 0]]


def test_only_a_kernel_becomes_machine_code_and_only_its_rare_parts_are_called():
    @kernel
    def total(bill):
        return _price(bill.tariff, bill.hours[0, 1]) + _reminder(bill)

    total.recompile()  # which empties its cache
    total(Bill(True, np.ones((2, 2), np.int64), Tariff(True, 1.0), 1))
    (code,) = total.inspect_llvm().values()
    assert set(re.findall(r"call .*\d(_price|_reminder)", code)) == {"_reminder"}
    for part in (_price, _reminder):
        (compiled,) = part.overloads.values()
        assert not compiled.library._compiled
    assert [own.library._compiled for own in total.overloads.values()] == [True]


def test_a_plain_kernel_gives_the_same():
    plain = plain_kernel(_total.py_func)
    assert plain(Bill(False, np.array([[1, 4], [10, 0]]), Tariff(True, 2.5), 3)) == 16


def test_rows_with_gaps_and_of_records_are_indexed_too():
    @kernel
    def move(source, target, index):
        target[index].fee = source[index] + source[0]

    target = np.zeros(3, [("paid", bool), ("fee", np.int64)])
    move(np.arange(1, 9)[::3], target, 2)
    assert target["fee"].tolist() == [0, 0, 8]


PROGRAM = """
import sys, time
from shopsim.domain.clock import cpu_time, wall_time
from shopsim.planning.compiler import kernel

@kernel
def twice(value):
    return 2 * value

began = time.monotonic(), wall_time(), cpu_time()
assert twice(21) == 42
whole, wall, cpu = (end - start for start, end in zip(began, (time.monotonic(), wall_time(), cpu_time())))
print(sum(twice.stats.cache_misses.values()), max(wall, cpu) < whole / 2)
"""


@pytest.fixture
def program(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def start(**environment):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **environment}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, tmp_path / "program.py"], env=environment, text=True, **pipes)

    return start


def test_one_process_compiles_a_kernel_for_all_and_says_so_and_its_clocks_leave_that_out(program, tmp_path):
    (out, err), (other_out, _) = sorted((own.communicate() for own in [program(), program()]), reverse=True)
    assert out.split() == ["1", "True"] and "Compiling" in err and other_out.split()[0] == "0"
    out, err = program().communicate()
    assert (out.split()[0], err) == ("0", "")


def test_another_versions_files_are_not_read_but_removed(program, tmp_path):
    program().communicate()
    for path in (tmp_path / "cache").glob("*/*"):
        path.with_name(re.sub(r"-\w+", "-7", path.name)).write_text("not of this version")
        path.unlink()
    assert program().communicate()[0].split()[0] == "1"
    assert not list((tmp_path / "cache").glob("*/*-7.*"))


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nb[ic]", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: data[:500] + bytes(200) + data[700:]),
    ],
)
def test_a_damaged_file_of_the_cache_is_made_anew(program, tmp_path, pattern, damage):
    program().communicate()
    for path in (tmp_path / "cache").rglob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert [program().communicate()[0].split()[:1] for _ in range(2)] == [["1"], ["0"]]


def test_without_a_folder_to_write_to_a_kernel_still_works(program, tmp_path):
    (file := tmp_path / "__pycache__").touch()  # no folder can be made in a file, not even by root
    out, _ = program(NUMBA_CACHE_DIR=str(file / "a"), XDG_CACHE_HOME=str(file / "b"), HOME=str(file)).communicate()
    assert out.split() == ["1", "True"]
