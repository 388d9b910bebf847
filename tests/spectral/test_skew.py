import numpy as np
import pytest
import scipy.linalg

from symkoop.spectral.skew import positive_eigenvectors
from symkoop.spectral.symmetric import leading_eigenvectors


def pencil_with(values, size, seed):
    random = np.random.default_rng(seed)
    blocks = np.zeros((size, size))
    pairs = 2 * np.arange(len(values))
    blocks[pairs, pairs + 1] = values
    root = np.eye(size) + random.normal(size=(size, size)) / (4 * size**0.5)
    return root @ (blocks - blocks.T) @ root.T, root @ root.T


@pytest.mark.parametrize("size", [41, 240, 301])
@pytest.mark.parametrize("repeats", [1, 3])
def test_known_eigenvalues_are_found_even_when_repeated(size, repeats):
    expected = np.repeat(np.geomspace(1e-3, 5, size // 7), repeats)
    a, b = pencil_with(expected, size, seed=size)
    values, vectors = positive_eigenvectors(a, b)
    np.testing.assert_allclose(np.sort(values), expected, rtol=1e-9)
    np.testing.assert_allclose(-1j * a @ vectors, b @ vectors * values, atol=1e-8)
    np.testing.assert_allclose(vectors.conj().T @ b @ vectors, np.eye(len(values)), atol=1e-6)


@pytest.mark.parametrize("size", [10, 250])
def test_a_zero_generator_has_no_eigenpairs(size):
    values, vectors = positive_eigenvectors(np.zeros((size, size)), np.eye(size))
    assert values.shape == (0,)
    assert vectors.shape == (size, 0)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_leading_eigenvectors_agree_with_scipy(dtype, tolerance):
    matrix = np.random.default_rng(0).normal(size=(700, 700)) / 40
    matrix += matrix.T
    values, vectors = leading_eigenvectors(np.tril(matrix).astype(dtype), 600, -np.inf, threads=2)
    np.testing.assert_allclose(values, scipy.linalg.eigvalsh(matrix)[::-1][:600], atol=tolerance)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=tolerance)
