import ctypes
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS)
from threadpoolctl import ThreadpoolController, threadpool_limits

from symkoop.support import blas, lapack
from symkoop.support.blas import blas_threads
from symkoop.support.threads import parallel_map

BLAS = ThreadpoolController().select(user_api="blas")


def counts():
    return {library["num_threads"] for library in BLAS.info()}


@pytest.fixture
def callers():
    if counts() <= {1}:
        pytest.skip("BLAS has one thread anyway")
    return counts()


def test_the_callers_own_limit_is_never_exceeded(callers):
    with threadpool_limits(1), blas_threads(1), blas_threads(2):
        assert counts() == {1}
    assert counts() == callers


def test_a_limit_that_the_caller_lifts_meanwhile_stays_lifted(callers):
    entered, lifted = Event(), Event()

    def solve():
        with blas_threads(1):
            entered.set()
            lifted.wait(10)

    with ThreadPoolExecutor(1) as pool:
        with threadpool_limits(1):
            pool.submit(solve)
            entered.wait(10)
        lifted.set()
    assert counts() == callers


@pytest.mark.parametrize("first_use_was_overruled", [False, True])
def test_blocks_that_overlap_in_threads_give_back_the_callers_limit(
    callers, first_use_was_overruled
):
    if first_use_was_overruled:  # threadpoolctl ignores other threads while this one is in a block
        blas._libraries.cache_clear()
        with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
            pool.submit(blas._libraries).result()
    first_in, second_in, first_out = Event(), Event(), Event()

    def first():
        with blas_threads(1):
            first_in.set()
            second_in.wait(10)
        first_out.set()

    def second():
        first_in.wait(10)
        with blas_threads(1):
            second_in.set()
            first_out.wait(10)
            inside = counts()
        return inside, counts()

    with ThreadPoolExecutor(2) as pool:
        pool.submit(first)
        assert pool.submit(second).result() == ({1}, callers)
        assert counts() == callers


def test_blocks_nest_and_survive_an_error(callers):
    with pytest.raises(ZeroDivisionError), blas_threads(1):
        with blas_threads(2):
            assert counts() == {2}
        assert counts() == {1}
        raise ZeroDivisionError
    assert counts() == callers


def test_helper_threads_keep_to_the_limit(callers):
    together = Barrier(3)

    def limit(_):
        together.wait(10)
        return counts()

    with blas_threads(1):
        assert parallel_map(limit, range(3), 3) == [{1}] * 3
    assert counts() == callers


def test_lapack_factorises_and_reports_its_status():
    matrix = np.array([[4.0, 2.0], [2.0, 10.0]])
    assert lapack.call_with_status("dpotrf", "L", 2, matrix, 2) == 0
    np.testing.assert_allclose(np.triu(matrix), [[2, 1], [0, 3]])
    assert lapack.call_with_status("dpotrf", "L", 2, np.diag([1.0, -1.0]), 2) == 2


@pytest.mark.parametrize("integer", [ctypes.c_int32, ctypes.c_int64])
def test_integers_are_as_wide_as_the_library_has_them(integer, monkeypatch):
    place = ctypes.POINTER(integer)

    @ctypes.CFUNCTYPE(None, place, place, place)
    def ilaver(major, minor, patch):
        major[0], minor[0], patch[0] = 3, 12, 0

    @ctypes.CFUNCTYPE(None, place, place)
    def negate(number, status):
        status[0] = -number[0]

    def routine(name):
        address = ctypes.cast({"ilaver": ilaver, "negate": negate}[name], ctypes.c_void_p).value
        return ctypes.CFUNCTYPE(None)(address)

    monkeypatch.setattr(lapack, "_routine", routine)
    monkeypatch.setattr(lapack, "integer_type", lapack.integer_type.__wrapped__)
    assert lapack.call_with_status("negate", -7) == 7
    if integer is ctypes.c_int64:
        assert lapack.call_with_status("negate", 2**40) == -(2**40)
    else:
        with pytest.raises(OverflowError):
            lapack.call_with_status("negate", 2**40)
