"""The numbers of a result, under the names that they have in a saved file."""

import math
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor
from symkoop.attractor.lines.orbit_table import OrbitTable
from symkoop.dynamics.samples import Samples
from symkoop.kernel.bandwidth import Bandwidth
from symkoop.kernel.markov import Kernel
from symkoop.results.saved.archive import Archive
from symkoop.results.saved.attractor import positive
from symkoop.solver.ranking import RankedModes
from symkoop.solver.search import Solution
from symkoop.solver.settings import Settings
from symkoop.spectral.basis import Galerkin
from symkoop.spectral.eigenpairs import Pencil
from symkoop.support.arrays import Array

_TYPES = {"vectors": complex, "offset": complex, "label": np.int64}


def solution_parts(solution: Solution) -> tuple[dict[str, Any], dict[str, Array]]:
    """The scalars, which go in the header, and the arrays."""
    settings, kernel, density = solution.settings, solution.kernel, solution.kernel.bandwidth
    galerkin, pencil, modes = solution.galerkin, solution.pencil, solution.modes
    numbers = {
        "samples": settings.samples,
        "basis": settings.basis,
        "landmarks": settings.landmarks,
        "width": settings.width,
        "precision": settings.precision,
        "z": solution.z,
        "tau": solution.tau,
        "epsilon": kernel.epsilon,
        "cutoff": kernel.cutoff,
        "density_sharpness": density.q_bar,
        "density_unit": density.unit,
        "density_floor": density.floor,
        "density_dimension": density.dimension,
        "has_decay": bool(np.isfinite(modes.decay).all()),
        "has_orbit": solution.orbit is not None,
    }
    arrays = {
        "landmarks": kernel.landmarks,
        "landmark_sharpness": kernel.sharpness,
        "density_centres": density.centres,
        "basis_eigenvalues": galerkin.eigenvalues,
        "basis_extension": galerkin.extension,
        "basis_state": galerkin.state,
        "basis_drift": galerkin.drift,
        "V": galerkin.V,
        "V2": galerkin.V2,
        "eigenpair_omega": pencil.omega,
        "eigenpair_energy": pencil.energy,
        "eigenpair_vectors": pencil.vectors,
        "mode_omega": modes.omega,
        "mode_residual": modes.residual,
        "mode_fitted_residual": modes.fitted_residual,
        "mode_weight": modes.weight,
        "mode_vectors": modes.vectors,
        "mode_offset": modes.offset,
        "mode_error": modes.error,
        "mode_label": modes.label.T,
        "basic_frequencies": solution.basic_frequencies,
        "sample_states": solution.subsample.states,
        "sample_times": solution.subsample.times,
        "sample_weights": solution.subsample.weights,
    }
    if numbers["has_decay"]:
        arrays["mode_decay"] = modes.decay
    if orbit := solution.orbit:
        arrays |= {"orbit_times": orbit.times, "orbit_y": orbit.y, "orbit_y_dot": orbit.y_dot}
    return numbers, {
        name: np.ascontiguousarray(values, _TYPES.get(name.rpartition("_")[2], float))
        for name, values in arrays.items()
    }


def read_solution(archive: Archive, attractor: Attractor) -> Solution:
    """Raises ValueError or KeyError unless every number is in range and every shape agrees."""
    numbers = archive.header["solution"]
    kernel, tau = _kernel(archive), float(numbers["tau"])
    if not 0 <= tau < math.inf:
        raise ValueError("'tau' is out of range")
    settings = Settings(
        samples=int(numbers["samples"]),
        basis=int(numbers["basis"]),
        landmarks=int(numbers["landmarks"]),
        width=float(numbers["width"]),
        floor=kernel.bandwidth.floor if len(kernel.bandwidth.centres) else None,
        precision=str(numbers["precision"]),
        cutoff=kernel.cutoff,
    )
    modes, basic = _modes(archive, attractor)
    return Solution(
        settings=settings,
        z=_positive(archive, "z"),
        tau=tau,
        kernel=kernel,
        galerkin=_galerkin(archive),
        pencil=_pencil(archive),
        modes=modes,
        subsample=_samples(archive),
        basic_frequencies=basic,
        orbit=_orbit(archive, attractor) if numbers.get("has_orbit") else None,
    )


def _kernel(archive: Archive) -> Kernel:
    bandwidth = Bandwidth(
        centres=archive.array("density_centres", float, "centres", "coordinates"),
        q_bar=_positive(archive, "density_sharpness"),
        unit=_positive(archive, "density_unit"),
        floor=_positive(archive, "density_floor"),
        dimension=_positive(archive, "density_dimension"),
    )
    return Kernel(
        landmarks=archive.array("landmarks", float, "M", "coordinates"),
        sharpness=_positives(archive, "landmark_sharpness", "M"),
        epsilon=_positive(archive, "epsilon"),
        bandwidth=bandwidth,
        cutoff=_positive(archive, "cutoff"),
    )


def _galerkin(archive: Archive) -> Galerkin:
    return Galerkin(
        eigenvalues=_positives(archive, "basis_eigenvalues", "L"),
        extension=archive.array("basis_extension", float, "M", "L"),
        V=archive.array("V", float, "L", "L"),
        V2=archive.array("V2", float, "L", "L"),
        state=archive.array("basis_state", float, "L", "state coordinates"),
        drift=archive.array("basis_drift", float, "L"),
    )


def _pencil(archive: Archive) -> Pencil:
    return Pencil(
        omega=archive.array("eigenpair_omega", float, "J"),
        energy=archive.array("eigenpair_energy", float, "J"),
        vectors=archive.array("eigenpair_vectors", complex, "L", "J"),
    )


def _modes(archive: Archive, attractor: Attractor) -> tuple[RankedModes, Array]:
    """The modes, and the basic frequencies."""
    omega, residual = (archive.array(name, float, "K") for name in ("mode_omega", "mode_residual"))
    if archive.header["format"] == 1:
        error, decay, label, basic = _unstored_in_version_1(omega, residual, attractor)
    else:
        error = archive.array("mode_error", float, "K")
        decay = np.full(len(omega), np.nan)
        if archive.header["solution"]["has_decay"]:
            decay = archive.array("mode_decay", float, "K")
        label = archive.array("mode_label", np.int64, "K", "basic")
        basic = _positives(archive, "basic_frequencies", "basic", may_be_empty=True)
    if not ((omega > 0) | ((omega == 0) & (decay > 0))).all():
        raise ValueError("'mode_omega' is out of range")
    modes = RankedModes(
        omega=omega,
        residual=residual,
        fitted_residual=archive.array("mode_fitted_residual", float, "K"),
        weight=archive.array("mode_weight", float, "K"),
        vectors=archive.array("mode_vectors", complex, "L", "K"),
        offset=archive.array("mode_offset", complex, "K"),
        error=error,
        decay=decay,
        label=label.T,
    )
    return modes, basic


def _unstored_in_version_1(
    omega: Array, residual: Array, attractor: Attractor
) -> tuple[Array, Array, Array, Array]:
    """The errors, decay rates, labels and basic frequencies, as far as they follow from the rest.

    The true spectrum comes within the residual of ω, so that stands for the error.
    """
    basic = np.array([2 * np.pi / attractor.period] if attractor.least_period else [])
    decay = np.full(len(omega), 0.0 if attractor.is_regular else np.nan)
    return residual, decay, np.rint(omega[:, None] / basic).astype(int), basic


def _orbit(archive: Archive, attractor: Attractor) -> OrbitTable:
    times = archive.array("orbit_times", float, "m")
    is_turn = len(times) > 2 and times[0] == 0 and (np.diff(times) > 0).all()
    if not (is_turn and attractor.least_period and archive.sizes.get("basic") == 1):
        raise ValueError("'orbit_times' is not one turn of a closed orbit")
    y, y_dot = (
        archive.array(f"orbit_{name}", float, "m", "coordinates") for name in ("y", "y_dot")
    )
    return OrbitTable(times, y, y_dot)


def _samples(archive: Archive) -> Samples:
    return Samples(
        states=archive.array("sample_states", float, "n", "states"),
        times=archive.array("sample_times", float, "n"),
        weights=_positives(archive, "sample_weights", "n"),
    )


def _positive(archive: Archive, name: str) -> float:
    return positive(archive.header["solution"][name], name)


def _positives(archive: Archive, name: str, axis: str, may_be_empty: bool = False) -> Array:
    values = archive.array(name, float, axis)
    if not (values > 0).all() or not (len(values) or may_be_empty):
        raise ValueError(f"'{name}' is empty or out of range")
    return values
