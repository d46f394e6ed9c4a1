import numpy as np

from emgstream.jit import ANY_TABLE, bound, specialised
from emgstream.linear_algebra import dot, multiply


def test_a_bound_kernel_sees_its_arrays_change():
    a, b = np.array([1.0, 2.0]), np.array([3.0, 4.0])
    product = bound(dot, a, b)
    assert product() == 11
    a[0] = -1
    assert product() == 5


def test_any_table_takes_every_layout():
    table, x, out = np.arange(25.0).reshape(5, 5), np.arange(5.0), np.empty(5)
    call = specialised(multiply, ANY_TABLE, x, out)
    for given in (table, table.T, table[::-1, ::-1]):
        call(given, x, out)
        np.testing.assert_array_equal(out, given @ x)


def test_a_plain_function_can_be_bound_too():
    assert bound(divmod, 7, 2)() == (3, 1)
