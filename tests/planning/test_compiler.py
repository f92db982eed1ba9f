"""What the kernels assume of Numba's internals."""

import re
from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import NumbaError

from shopsim.planning.compiler import by_reference, inlined, kernel, rare, select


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
        (assembly,) = part.inspect_asm().values()
        assert not re.search(r"\bret", assembly)
