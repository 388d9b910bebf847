"""Small systems whose answers are known, and the sizes at which the tests solve them."""

# The unit circle, at the angular speed 2: its modes are (x + iy)^k, with ω = 2k.
CIRCLE = "x' = x - 2y - x(x^2 + y^2); y' = 2x + y - y(x^2 + y^2); x(0) = 1, y(0) = 0"
# On its attractor x = (cos 2t + 2 sin 2t)/5.
FORCED = "x' = -x + cos(2t); x(0) = 0"
# A focus at (2, 0), with the eigenvalues −1 ± 3i.
FOCUS = "x' = -(x - 2) - 3y; y' = 3(x - 2) - y; x(0) = 1, y(0) = 1"

SMALL = {"samples": 2000, "basis": 40}
TORUS = {"samples": 4000, "basis": 80, "bandwidth": "fixed", "width": 12}
LORENZ = {"samples": 20_000, "basis": 300}
