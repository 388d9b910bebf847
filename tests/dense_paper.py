"""Algorithm 1 of Giannakis and Valva with dense N × N matrices, its misprints corrected.

Derivatives are taken by a complex step, so they share nothing with the generated code.
"""

import numpy as np
import scipy.linalg


def squared_distances(a, b):
    return ((a[:, None] - b[None]) ** 2).sum(axis=2)


def radius(y, bandwidth):
    if not len(bandwidth.centres):
        return np.ones(len(y))
    density = np.exp(-squared_distances(y, bandwidth.centres) * bandwidth.q_bar).sum(axis=1)
    return (density / bandwidth.unit + bandwidth.floor) ** (-1 / bandwidth.dimension)


def kernel(a, b, bandwidth, epsilon):
    radii = np.outer(radius(a, bandwidth), radius(b, bandwidth))
    return np.exp(-squared_distances(a, b) / (epsilon**2 * radii))


def algorithm_1(y, y_dot, bandwidth, epsilon, size, z, tau):
    count = len(y)
    k = kernel(y, y, bandwidth, epsilon)
    q = (k / k.mean(axis=1)).mean(axis=1)

    def k_hat(points):
        rows = kernel(points, y, bandwidth, epsilon)
        return rows / rows.mean(axis=1, keepdims=True) / np.sqrt(q)

    left, sigma, right = np.linalg.svd(k_hat(y) / count)
    kept = slice(1, size + 1)
    phi, sigma, gamma = left[:, kept] * count**0.5, sigma[kept], right[kept].T * count**0.5
    phi_dot = k_hat(y + 1e-30j * y_dot).imag / 1e-30 @ gamma / count / sigma
    lam = sigma**2
    v, v2 = phi.T @ phi_dot / count, phi_dot.T @ phi_dot / count
    smoothing = np.diag(np.exp(-tau * (1 / lam - 1) / (1 / lam[0] - 1) / 2))
    a = smoothing @ (v - v.T) / 2 @ smoothing
    b = z**2 * np.eye(size) + v2 - z * (v + v.T)
    beta, c = scipy.linalg.eigh(-1j * a, b)
    beta, c = beta[-(size // 2) :], c[:, -(size // 2) :]
    omega = (1 + np.sqrt(1 - 4 * z**2 * beta**2)) / (2 * beta)
    xi = phi.T @ (z * phi - phi_dot) @ c / count
    energy = (np.abs(xi) ** 2 / lam[:, None]).sum(axis=0) / (np.abs(xi) ** 2).sum(axis=0) - 1
    order = np.argsort(energy)
    zeta = (phi * sigma) @ xi[:, order]
    return {
        "phi": phi,
        "lambda": lam,
        "V": v,
        "V2": v2,
        "A": a,
        "B": b,
        "omega": omega[order],
        "energy": energy[order],
        "zeta": zeta / np.sqrt((np.abs(zeta) ** 2).mean(axis=0)),
    }
