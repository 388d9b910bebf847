"""The paper's first experiment: the linear rotation of the torus, with frequencies 1 and √30."""

from shared import paper

import symkoop

given = paper.arguments(__doc__)
size = paper.SMALL if given.small else {"samples": 60_000, "basis": 400}
result = symkoop.solve("torus", dt=7**0.5, tau=3e-3, width=5, **size, **paper.SETTINGS)
print(result)

shown = paper.nearest(result, [1.00, 5.49, 4.50], among=12)[: 1 if given.small else None]
paper.save(paper.spectrum_figure(result), given, "torus_spectrum")
paper.save(paper.eigenfunction_figure(result, shown), given, "torus_eigenfunctions")
