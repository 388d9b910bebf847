"""One fit by one peer, in a process of its own, for speed.py. Prints its frequencies as JSON.

The peers estimate the Koopman operator over one time step from snapshots, where symkoop estimates
its generator from the equations. All get a Gaussian kernel, exp(−gamma |y − y′|²).

python benchmarks/peers.py PEER SNAPSHOTS.npy STEP COUNT RANK GAMMA RIDGE
"""

import json
import sys

import numpy as np


def kooplearn(snapshots, rank, gamma, ridge):
    from kooplearn.kernel import NystroemKernelRidge

    model = NystroemKernelRidge(
        rank, kernel="rbf", gamma=gamma, alpha=ridge, n_centers=2 * rank, random_state=0
    )
    return model.fit(snapshots).eig()


def deeptime(snapshots, rank, gamma, ridge):
    from deeptime.decomposition import KernelEDMD
    from deeptime.kernels import GaussianKernel

    estimator = KernelEDMD(GaussianKernel((2 * gamma) ** -0.5), epsilon=ridge)
    return estimator.fit((snapshots[:-1], snapshots[1:])).fetch_model().eigenvalues


def pydmd(snapshots, rank, gamma, ridge):
    from pydmd import EDMD

    model = EDMD(svd_rank=rank, kernel_metric="rbf", kernel_params={"gamma": gamma})
    return model.fit(snapshots.T).eigs


def main(peer, path, step, count, rank, gamma, ridge):
    fit = {"kooplearn": kooplearn, "deeptime": deeptime, "pydmd": pydmd}[peer]
    values = fit(np.load(path)[: int(count)], int(rank), float(gamma), float(ridge))
    values = values[(values.imag > 0) & (np.abs(values) < 1.001)]
    slowest_decay_first = values[np.argsort(-np.abs(values))]
    modes = [{"omega": omega} for omega in np.angle(slowest_decay_first) / float(step)]
    print(json.dumps({"modes": modes}))


if __name__ == "__main__":
    main(*sys.argv[1:])
