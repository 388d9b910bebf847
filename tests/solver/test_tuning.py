"""The automatic settings."""

from dataclasses import replace

import numpy as np
import pytest

from symkoop import InputError
from symkoop.solver.routes.deterministic import raised_settings
from symkoop.solver.tuning import CHAOS, CLOSED_ORBIT, TORUS
from symkoop.support.options import merge_options


def chosen(kind, rows=None, **given):
    return kind.settings(kind.levels[0], merge_options(given), rows)


@pytest.mark.parametrize("seed", range(30))
def test_any_options_give_sizes_that_fit_together(seed):
    random = np.random.default_rng(seed)
    sizes = {"basis": (10, 900), "landmarks": (1000, 3000), "samples": (3000, 10**6)}
    given = {
        key: int(random.integers(*span)) for key, span in sizes.items() if random.random() < 0.5
    }
    settings = chosen((CLOSED_ORBIT, TORUS, CHAOS)[seed % 3], **given)
    assert settings.basis < settings.landmarks <= settings.samples
    assert {key: getattr(settings, key) for key in given} == given
    assert sum(map(settings.block_size, range(settings.block_count))) == settings.samples


def test_single_precision_is_only_for_narrow_kernels_on_chaos():
    assert chosen(CHAOS).precision == chosen(TORUS, basis=1000).precision == "double"
    assert chosen(CHAOS, basis=1000).precision == chosen(CHAOS, tau=1e-5).precision == "single"


def test_few_rows_of_data_shrink_the_basis_or_refuse_a_given_one():
    assert chosen(CHAOS, rows=1000).basis == 40
    with pytest.raises(InputError, match="give more data"):
        chosen(CHAOS, rows=100, basis=200)


def test_the_basis_grows_only_until_the_residual_is_small(solved):
    flat, curved = solved("torus"), solved("coupled_vanderpol")
    assert flat.settings["samples"] == TORUS.levels[0].samples
    assert curved.settings["samples"] == TORUS.levels[1].samples
    assert (curved.modes.residual / curved.modes.omega)[:2].max() < TORUS.levels[1].target


def test_an_overfitted_mode_gets_more_samples_unless_they_were_given(solved):
    basis, modes = solved("lorenz").kernel_basis, solved("lorenz").mode_table
    overfitted = replace(modes, functions=replace(modes.fitted, fitted_residual=modes.residual / 2))
    count = basis.settings.samples
    assert raised_settings(basis, modes, merge_options(), None).samples == count
    assert raised_settings(basis, overfitted, merge_options(), None).samples == 4 * count
    assert (
        raised_settings(basis, overfitted, merge_options({"samples": count}), None).samples == count
    )
