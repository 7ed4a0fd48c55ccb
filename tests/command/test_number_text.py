import numpy as np
import pytest
from numpy.testing import assert_array_equal

from extracopularity_cli._number_text import join_rows, read_numbers, split_table, write_numbers

RNG = np.random.default_rng(0)
VALUES = np.concatenate(
    [
        RNG.normal(size=3000) * 10.0 ** RNG.integers(-12, 20, 3000),
        RNG.normal(size=1000).round(3),
        [0, 1, -10, 0.1, 1e-4, 9.9999999999e-5, 1e-5, 99999999.6, 0.99999999999, 1e15, 1e-300],
        [np.nan, np.inf, -np.inf],
    ]
)


@pytest.mark.parametrize("digits", [7, 8, 10])
def test_numbers_are_written_as_printf_does(digits):
    assert write_numbers(VALUES, digits).tolist() == [b"%.*g" % (digits, x) for x in VALUES]


def test_fifteen_digits_keep_what_a_file_had():
    given = np.array([b"%.14g" % x for x in VALUES]).astype(float)
    assert_array_equal(write_numbers(given, 15).astype(float), given)


@pytest.mark.parametrize("most", [1, 9, 10, 10**6, 10**15 - 1, 10**15, 2**63 - 1])
def test_integers_are_written_and_read_in_full(most):
    values = np.append(RNG.integers(-most, most, 200), [0, most, -most])
    words = write_numbers(values, 3)
    assert words.tolist() == [b"%d" % n for n in values]
    assert read_numbers(words).tolist() == values.tolist()


@pytest.mark.parametrize("form", [b"%g", b"%.3f", b"%.17g", b"%+.9E", b"%.14e"])
def test_numbers_are_read_exactly(form):
    words = np.array([form % x for x in VALUES] + [b".5", b"5.", b"1e5", b"-0"])
    assert_array_equal(read_numbers(words), [float(word) for word in words])


@pytest.mark.parametrize("seed", range(4))
def test_a_word_is_a_number_only_if_python_says_so(seed):
    rng = np.random.default_rng(seed)
    for size in rng.integers(1, 7, 2000):
        word = bytes(rng.choice(list(b"0123456789.-+eE,x"), size).tolist())
        try:
            expected = [float(word), 1]
        except ValueError:
            expected = None
        for other in (b"1", b"00000001"):  # as the longest word of its column, and not
            found = read_numbers(np.array([word, other]))
            assert (found if found is None else found.tolist()) == expected, word


@pytest.mark.parametrize("end", [b"", b"\n", b" ", b" \n\n"])
def test_a_table_is_split_and_joined(end):
    columns = split_table("title\n 1\tCu  2.5 \n\n22 Ω -3".encode() + end, 6, 2, 3)
    assert join_rows(columns, ",").decode() == "1,Cu,2.5\n22,Ω,-3\n"


@pytest.mark.parametrize(
    "text", [b"1 2\n3\n", b"1 2 3\n4\n", b"1\n2 3 4\n", b"1 2\n3 4\n5 6\n", b"1 2\n3"]
)
def test_another_shape_is_not_taken(text):
    assert split_table(text, 0, 2, 2) is None
