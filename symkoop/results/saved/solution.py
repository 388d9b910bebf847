"""The numbers of a result, under the names that they have in a saved file."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor, MovingAttractor
from symkoop.attractor.lines.orbit_table import CycleTable, OrbitTable
from symkoop.attractor.stochastic import Stochastic
from symkoop.dynamics.samples import Samples
from symkoop.equations.system import System
from symkoop.kernel.bandwidth import Bandwidth
from symkoop.kernel.markov import Kernel
from symkoop.kernel.points import Points
from symkoop.results.saved.archive import Archive
from symkoop.results.saved.attractor import positive
from symkoop.solver.basis import KernelBasis
from symkoop.solver.settings import Settings
from symkoop.solver.spectrum import NO_MODES, ModeFunctions, Spectrum
from symkoop.spectral.basis import Galerkin
from symkoop.spectral.eigenpairs import Pencil
from symkoop.support.arrays import Array

_TYPES = {"vectors": complex, "offset": complex, "label": np.int64}
# In the order in which the versions added them.
_COLUMNS = ("residual", "weight", "error", "decay", "decay_error")


def solution_parts(
    modes: Spectrum, basis: KernelBasis | None
) -> tuple[dict[str, Any] | None, dict[str, Array]]:
    """The scalars, which go in the header, and the arrays."""
    numbers, arrays = None, _named("mode", modes, "omega", *_COLUMNS)
    arrays |= {"mode_label": modes.label.T, "basic_frequencies": modes.basic_frequencies}
    if (functions := modes.functions) is not None:
        arrays |= _named("mode", functions, "vectors", "offset", "fitted_residual")
        arrays |= _named("orbit", functions.orbit, "times", "y", "y_dot")
    if basis is not None:
        settings, kernel, pencil = basis.settings, basis.kernel, basis.eigenpairs
        numbers = {
            "samples": settings.samples,
            "basis": settings.basis,
            "landmarks": settings.landmarks,
            "width": settings.width,
            "precision": settings.precision,
            "z": None if pencil is None else pencil.z,
            "tau": None if pencil is None else pencil.tau,
            "epsilon": kernel.epsilon,
            "cutoff": kernel.cutoff,
            "has_orbit": "orbit_times" in arrays,
            "density_sharpness": kernel.bandwidth.q_bar,
            **_named("density", kernel.bandwidth, "unit", "floor", "dimension"),
        }
        arrays |= {
            "landmarks": kernel.landmarks,
            "landmark_sharpness": kernel.sharpness,
            "density_centres": kernel.bandwidth.centres,
            "V": basis.galerkin.V,
            "V2": basis.galerkin.V2,
            **_named("basis", basis.galerkin, "eigenvalues", "extension", "state", "drift"),
            **_named("eigenpair", pencil, "omega", "energy", "vectors"),
            **_named("sample", basis.samples, "states", "times", "weights"),
            **_named("held_out", (pencil and basis.held_out) or None, "y", "y_dot", "weights"),
        }
    return numbers, {
        name: np.ascontiguousarray(values, _TYPES.get(name.rpartition("_")[2], float))
        for name, values in arrays.items()
    }


def _named(prefix: str, part: Any, *names: str) -> dict[str, Any]:
    return {} if part is None else {f"{prefix}_{name}": getattr(part, name) for name in names}


def read_solution(
    archive: Archive, system: System, attractor: Attractor
) -> tuple[Spectrum, KernelBasis | None]:
    """Raises ValueError or KeyError unless every number is in range and every shape agrees."""
    if not isinstance(attractor, MovingAttractor):
        return NO_MODES, None
    archive.sizes |= {
        "states": len(attractor.integration.anchor) - 1,
        "coordinates": attractor.embedding.dimension,
        "state coordinates": attractor.embedding.state_coordinates,
    }
    modes, numbers = _modes(archive, attractor), archive.header["solution"]
    if numbers is None and archive.header["settings"].get("quick"):
        return modes, None
    tick = float(system.is_discrete)
    kernel = replace(_kernel(archive), tick=tick)
    functions = ModeFunctions(
        vectors=archive.array("mode_vectors", complex, "L", "K"),
        offset=archive.array("mode_offset", complex, "K"),
        fitted_residual=archive.array("mode_fitted_residual", float, "K", gaps=True),
        orbit=_orbit(archive, attractor, tick) if numbers.get("has_orbit") else None,
    )
    settings = Settings(
        samples=int(numbers["samples"]),
        basis=int(numbers["basis"]),
        landmarks=int(numbers["landmarks"]),
        width=float(numbers["width"]),
        floor=kernel.bandwidth.floor if len(kernel.bandwidth.centres) else None,
        precision=str(numbers["precision"]),
        cutoff=kernel.cutoff,
    )
    return replace(modes, functions=functions), KernelBasis(
        settings=settings,
        kernel=kernel,
        galerkin=replace(_galerkin(archive), tick=tick),
        samples=_samples(archive),
        held_out=_held_out(archive),
        eigenpairs=None if system.is_stochastic else _pencil(archive),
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
    tau = float(archive.header["solution"]["tau"])
    if not 0 <= tau < math.inf:
        raise ValueError("'tau' is out of range")
    return Pencil(
        omega=archive.array("eigenpair_omega", float, "J"),
        energy=archive.array("eigenpair_energy", float, "J"),
        vectors=archive.array("eigenpair_vectors", complex, "L", "J"),
        z=_positive(archive, "z"),
        tau=tau,
    )


def _modes(archive: Archive, attractor: Attractor) -> Spectrum:
    """Older versions lack some columns, which are filled in as far as they follow from the rest."""
    omega, version = archive.array("mode_omega", float, "K"), archive.header["format"]
    has_decay = version > 2 or archive.header["solution"].get("has_decay")
    stored = _COLUMNS[: (2, 4 if has_decay else 3, 5)[version - 1]]
    if version > 1:
        label = archive.array("mode_label", np.int64, "K", "basic")
        basic = _positives(archive, "basic_frequencies", "basic", may_be_empty=True)
    else:
        basic = np.array([2 * np.pi / attractor.period] if attractor.least_period else [])
        label = np.rint(omega[:, None] / basic).astype(int)
    known = {name: archive.array(f"mode_{name}", float, "K", gaps=True) for name in stored}
    known.setdefault("error", known["residual"])  # the true spectrum comes within it of ω
    if isinstance(attractor, Stochastic):
        known.setdefault("decay_error", known["error"])
    if attractor.is_regular:
        known = {"decay": 0 * omega, "decay_error": 0 * omega} | known
    modes = replace(Spectrum.of(omega, None, **known), label=label.T, basic_frequencies=basic)
    if not ((omega > 0) | ((omega == 0) & (modes.decay > 0))).all():
        raise ValueError("'mode_omega' is out of range")
    return modes


def _held_out(archive: Archive) -> Points:
    if "held_out_weights" not in archive:
        return Points(np.empty((0, 0)), np.empty((0, 0)), np.empty(0))
    y, y_dot = (archive.array(f"held_out_{x}", float, "h", "coordinates") for x in ("y", "y_dot"))
    return Points(y, y_dot, _positives(archive, "held_out_weights", "h"))


def _orbit(archive: Archive, attractor: Attractor, tick: float) -> OrbitTable:
    times = archive.array("orbit_times", float, "m")
    is_turn = len(times) > 2 and 0 == times[0] < times[-1] and (np.diff(times) >= 0).all()
    if not (is_turn and attractor.least_period and archive.sizes.get("basic") == 1):
        raise ValueError("'orbit_times' is not one turn of a closed orbit")
    y, y_dot = (
        archive.array(f"orbit_{name}", float, "m", "coordinates") for name in ("y", "y_dot")
    )
    return (CycleTable if tick else OrbitTable)(times, y, y_dot)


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
