"""The paper's second experiment: the Stepanoff flow, which has no continuous eigenfunctions."""

from shared import paper

import symkoop

given = paper.arguments(__doc__)
size = paper.SMALL if given.small else {"samples": 68_000, "basis": 1500}
result = symkoop.solve("stepanoff", dt=3, tau=1e-6, modes=20, **size, **paper.SETTINGS)
print(result)

# The paper picked these from a dense spectrum. The modes are what is coherent in it.
shown = paper.nearest(result, [0.49, 1.03, 2.10], among=300)[: 1 if given.small else None]
paper.save(paper.spectrum_figure(result), given, "stepanoff_spectrum")
paper.save(paper.eigenfunction_figure(result, shown), given, "stepanoff_eigenfunctions")
if not given.small:
    modes = [int(abs(result.modes.omega - omega).argmin()) for omega in (1.03, 2.10)]
    paper.save(paper.eigenfunction_figure(result, modes, "modes"), given, "stepanoff_modes")
