"""The coefficients of the two Runge-Kutta methods."""

import math

import numpy as np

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

# Radau IIA of order 5 (Hairer and Wanner 1996, section IV.8): collocation at these nodes.
_ROOT = math.sqrt(6)
RADAU_NODES = np.array([(4 - _ROOT) / 10, (4 + _ROOT) / 10, 1.0])
_POWERS = np.arange(1, 4)
# The polynomial through the stages Z is Σ_k (RADAU_POLYNOMIAL Z)_k θ^(k+1).
RADAU_POLYNOMIAL = np.linalg.inv(RADAU_NODES[:, None] ** _POWERS)
# A⁻¹, which turns the stages into h times the slopes at the nodes.
RADAU_SLOPES = (_POWERS * RADAU_NODES[:, None] ** (_POWERS - 1)) @ RADAU_POLYNOMIAL
RADAU_WEIGHTS = np.array([(16 - _ROOT) / 36, (16 + _ROOT) / 36, 1 / 9])
RADAU_ERROR = np.array([-13 - 7 * _ROOT, -13 + 7 * _ROOT, -1]) / 3

# A⁻¹ has one real eigenvalue and a complex pair, so Newton's 3S equations fall into two sets of S.
_values, _vectors = np.linalg.eig(RADAU_SLOPES)
_real, _complex = np.argmin(abs(_values.imag)), np.argmax(_values.imag)
# Each is kept as three real numbers: the real one's, then the complex one's two parts.
_inverse = np.linalg.inv(_vectors)
RADAU_SHIFTS = np.array([_values[_real].real, _values[_complex].real, _values[_complex].imag])
RADAU_TO_EIGEN = np.array([_inverse[_real].real, _inverse[_complex].real, _inverse[_complex].imag])
RADAU_FROM_EIGEN = np.linalg.inv(RADAU_TO_EIGEN)
