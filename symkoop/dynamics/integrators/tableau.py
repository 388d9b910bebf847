"""The coefficients of the two Runge-Kutta methods."""

import numpy as np

from symkoop.support.arrays import Real

# DOP853: Prince and Dormand (1981), with the error estimates of Hairer, Nørsett and Wanner (1993).
# Rows 0 to 10 give the stages, row 11 the solution, and the last two the errors of orders 5 and 3.
# fmt: off
_DOP853 = [
    [0.05260015195876773],
    [0.0197250569845379, 0.0591751709536137],
    [0.02958758547680685, 0.0, 0.08876275643042054],
    [0.2413651341592667, 0.0, -0.8845494793282861, 0.924834003261792],
    [0.037037037037037035, 0.0, 0.0, 0.17082860872947386, 0.12546768756682242],
    [0.037109375, 0.0, 0.0, 0.17025221101954405, 0.06021653898045596, -0.017578125],
    [0.03709200011850479, 0.0, 0.0, 0.17038392571223998, 0.10726203044637328,
     -0.015319437748624402, 0.008273789163814023],
    [0.6241109587160757, 0.0, 0.0, -3.3608926294469414, -0.868219346841726, 27.59209969944671,
     20.154067550477894, -43.48988418106996],
    [0.47766253643826434, 0.0, 0.0, -2.4881146199716677, -0.590290826836843, 21.230051448181193,
     15.279233632882423, -33.28821096898486, -0.020331201708508627],
    [-0.9371424300859873, 0.0, 0.0, 5.186372428844064, 1.0914373489967295, -8.149787010746927,
     -18.52006565999696, 22.739487099350505, 2.4936055526796523, -3.0467644718982196],
    [2.273310147516538, 0.0, 0.0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
     27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303,
     0.6433927460157636],
    [0.054293734116568765, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003,
     -5.801203960010585, 0.3111643669578199, -0.1521609496625161, 0.20136540080403034,
     0.04471061572777259],
    [0.01312004499419488, 0.0, 0.0, 0.0, 0.0, -1.2251564463762044, -0.4957589496572502,
     1.6643771824549864, -0.35032884874997366, 0.3341791187130175, 0.08192320648511571,
     -0.022355307863886294],
    [-0.18980075407240762, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003,
     -5.801203960010585, -0.4226823213237919, -0.1521609496625161, 0.20136540080403034,
     0.02265179219836082],
]
# fmt: on
DOP853 = np.array([row + [0.0] * (12 - len(row)) for row in _DOP853])

# Radau IIA with 7 stages, of order 13 (Hairer and Wanner 1996, sections IV.5 and IV.8). It is
# collocation at the zeros of P₇ − P₆, Legendre's polynomials on [0, 1]. A vector's first 7 lanes
# hold the stages Z, and its last the step's start, where Z = 0.
STAGES = 7
# fmt: off
RADAU_NODES = np.array([
    0.029316427159784893, 0.1480785996684843, 0.3369846902811543, 0.5586715187715501,
    0.7692338620300545, 0.9269456713197411, 1.0, 0.0,
])
RADAU_WEIGHTS = np.array([
    0.07449423555601031, 0.15910211573365074, 0.21235188950297781, 0.22355491450728324,
    0.19047493682211558, 0.1196137446126562, 0.02040816326530612, 0.0,
])
# fmt: on


def _by_rows(matrix: Real) -> Real:
    """Row j is the vector that lane j contributes to the matrix's product with a vector."""
    return np.ascontiguousarray(matrix.T)


def _slopes() -> Real:
    """(8, 7): from the stages to their polynomial's slope at each node, in barycentric form."""
    gaps = RADAU_NODES[:, None] - RADAU_NODES + np.eye(STAGES + 1)
    products = gaps.prod(axis=1)
    matrix = products[:, None] / (products * gaps)
    return (matrix - np.diag(matrix.sum(axis=1)))[:, :STAGES]


def _eigenvectors() -> tuple[Real, Real, Real]:
    """A⁻¹ has one real eigenvalue and three complex pairs, so Newton's 7S equations fall into four
    sets of S. Each takes a pair of lanes, as a complex number, and the real one comes first."""
    values, vectors = np.linalg.eig(_slopes()[:STAGES])
    kept = np.argsort(values.imag)[STAGES // 2 :]
    back = (vectors[:, kept] * [1, 2, 2, 2]).conj()  # a pair's other half is the conjugate
    parts = values[kept], np.linalg.inv(vectors)[kept].T, np.vstack([back, 0 * back[0]])
    shifts, to, back = (np.ascontiguousarray(part).view(float) for part in parts)
    return shifts, to, _by_rows(back)


RADAU_SLOPES = _by_rows(_slopes())
RADAU_SHIFTS, RADAU_TO_EIGEN, RADAU_FROM_EIGEN = _eigenvectors()
REAL_PARTS = np.resize([1.0, 0.0], STAGES + 1)
# From the stages to their polynomial's coefficients of Chebyshev's T₀ to T₇ on the step.
_CHEBYSHEV = np.cos(np.arccos(2 * RADAU_NODES - 1)[:, None] * np.arange(STAGES + 1))
RADAU_SERIES = _by_rows(np.linalg.inv(_CHEBYSHEV)[:, :STAGES])
