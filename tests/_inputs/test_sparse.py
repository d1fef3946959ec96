import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import riskbudget as rb
from riskbudget._inputs.sparse import compress

DENSE = np.array([[1.0, 0, 2, 0], [0, 0, 0, 0], [0, 3, 0, 4], [5, 0, 0, 6]])
FORMATS = ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"]


def in_format(name):
    matrix = sparse.csr_array(DENSE)
    return matrix.tobsr((2, 2)) if name == "bsr" else matrix.asformat(name)


def read(matrix, width=4):
    return compress(matrix, width, "A", "assets").dense(width)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_its_entries(name):
    assert_array_equal(read(in_format(name)), DENSE)
    assert_array_equal(read(sparse.csr_array((2, 4)).asformat(name)), np.zeros((2, 4)))


def test_repeated_entries_are_added_and_zeros_dropped():
    matrix = sparse.coo_array(([1.0, 2, 5, -5, 7], ([0] * 5, [3, 3, 1, 1, 0])), shape=(1, 4))
    assert [part.tolist() for part in compress(matrix, 4, "A", "assets")] == [
        [0, 2],
        [0, 3],
        [7, 3],
    ]


@pytest.mark.parametrize("name", ["coo", "csr", "dok"])
def test_a_vector_is_one_row(name):
    try:
        vector = sparse.coo_array(DENSE[0]).asformat(name)
    except ValueError:
        pytest.skip("this SciPy has no vectors in that format")
    assert_array_equal(read(vector), DENSE[:1])


@pytest.mark.parametrize(
    ("name", "part", "place", "value"),
    [
        *((name, "indices", 0, bad) for name in ("csr", "csc", "bsr") for bad in (4, -1, 2**30)),
        *(("csr", "indptr", place, bad) for place, bad in ((0, 1), (1, 5), (2, -3), (4, 99))),
        ("bsr", "indices", 0, 2),
        ("coo", "row", 0, 4),
        ("coo", "col", 0, -1),
        ("lil", "rows", 0, [0, 9]),
        ("lil", "rows", 1, [0]),
        *((name, "data", None, np.ones(1)) for name in ("csr", "csc", "coo", "bsr", "dia")),
        ("csr", "indices", None, np.full(6, 0.5)),
        ("csr", "indptr", None, np.array([0, 2])),
        ("dia", "offsets", None, np.array([0])),
        *((name, "_shape", None, (2, 4)) for name in ("csr", "csc", "coo", "lil", "dok")),
    ],
)
def test_a_broken_matrix_reaches_no_compiled_code(name, part, place, value):
    matrix = in_format(name)
    if place is None:
        setattr(matrix, part, value)
    else:
        getattr(matrix, part)[place] = value
    with pytest.raises(rb.InputError, match=r"Linear\.A is not a valid sparse matrix"):
        rb.solve(np.eye(4), constraints=rb.Linear(matrix, upper=9))
    with pytest.raises(rb.InputError, match="A is not a valid sparse matrix"):
        rb.prox.project_affine(np.ones(4), matrix, 1)


def test_another_librarys_matrix_is_judged_by_what_it_gives():
    class Wrapper:
        shape = (1, 2)

        def __init__(self, row):
            self.tocsr = lambda: sparse.csr_array([row])

    capped = rb.solve(np.eye(2), constraints=rb.Linear(Wrapper([1.0, 0.0]), upper=0.4))
    assert_allclose(capped.weights, [0.4, 0.6])
    with pytest.raises(rb.InputError, match=r"has shape \(1, 3\)"):
        rb.solve(np.eye(2), constraints=rb.Linear(Wrapper([0.0, 0.0, 1.0]), upper=0.4))


def test_a_callback_that_breaks_the_matrix_changes_nothing():
    row = sparse.csr_array([[1.0, 1.0, 0.0]])
    options = rb.Options(callback=lambda _: row.indices.fill(10**9))
    result = rb.solve(np.eye(3), constraints=rb.Linear(row, upper=0.5), options=options)
    assert_allclose(result.weights, [0.25, 0.25, 0.5])


@pytest.mark.parametrize("name", FORMATS)
def test_sparse_budgets_are_refused(name):
    with pytest.raises(rb.InputError, match="budgets"):
        rb.solve(np.eye(4), in_format(name))


def test_a_dense_matrix_is_not_taken_at_its_word():
    class Boastful:
        shape = (500, 500)

        def __array__(self, *_, **__):
            return np.diag([4.0, 9.0])

    assert_allclose(rb.solve(Boastful()).weights, [0.6, 0.4])
