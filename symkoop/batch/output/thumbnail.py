"""A small picture of a result. It is painted directly: Matplotlib would cost as much as a solve."""

import io

import numpy as np
from PIL import Image, ImageDraw

from symkoop.report.figures.view import view
from symkoop.report.figures.with_noise import is_of_one_state
from symkoop.results.result import Result
from symkoop.support.arrays import Complex

WIDTH, HEIGHT, _MARGIN = 160, 120, 6
_POINTS = 6000
_HUES = 12
_WHITE, _GREY, _INK = _HUES, _HUES + 1, _HUES + 2


def thumbnail(result: Result) -> bytes:
    """A PNG of the first mode's phase on the attractor, or of an equilibrium's eigenvalues."""
    if result.equilibrium is None and result.kernel_basis is None:
        return b""  # a quick result has no samples
    image = Image.new("P", (WIDTH, HEIGHT), _WHITE)
    image.putpalette(_palette())
    if is_of_one_state(result):
        upper = 1j * result.modes.omega[:4] - result.modes.decay[:4]
        _paint_eigenvalues(image, np.append(upper, upper.conj()))
    elif result.equilibrium is None:
        _paint_attractor(image, result)
    else:
        _paint_eigenvalues(image, result.equilibrium.eigenvalues)
    file = io.BytesIO()
    image.save(file, "PNG", bits=4, transparency=_WHITE)
    return file.getvalue()


def _palette() -> bytes:
    """A ring of hues, which joins up as a phase does, and then white, grey and ink."""
    angles = 2 * np.pi * (np.arange(_HUES)[:, None] / _HUES - np.arange(3) / 3)
    colours = [*(130 + 95 * np.cos(angles)), (255, 255, 255), (170, 177, 187), (70, 80, 95)]
    return np.array(colours, np.uint8).tobytes()


def _paint_attractor(image: Image.Image, result: Result) -> None:
    samples = result.samples[:_POINTS]
    across, up, *depth = (coordinate.unit(samples) for coordinate in view(result, None, 2))
    colours = np.full(len(samples), _GREY)
    if len(result.modes):
        turns = np.angle(result.modes[0](samples)[:, 0]) / (2 * np.pi)
        turns += 0.5 / _HUES  # a real mode's two signs must not lie where the hue changes
        colours = np.floor(turns * _HUES).astype(int) % _HUES
    order = np.argsort(depth[0]) if depth else slice(None)
    x = (_MARGIN + across * (WIDTH - 2 * _MARGIN)).astype(int)[order]
    y = (_MARGIN + (1 - up) * (HEIGHT - 2 * _MARGIN)).astype(int)[order]
    pixels = np.array(image)
    pixels[y[:, None] - [0, 0, 1, 1], x[:, None] - [0, 1, 0, 1]] = colours[order, None]
    image.frombytes(pixels.tobytes())


def _paint_eigenvalues(image: Image.Image, eigenvalues: Complex) -> None:
    pen, x, y = ImageDraw.Draw(image), 0.6 * WIDTH, 0.5 * HEIGHT
    pen.line([_MARGIN, y, WIDTH - _MARGIN, y], _GREY)
    pen.line([x, _MARGIN, x, HEIGHT - _MARGIN], _GREY)
    for value in eigenvalues * (0.4 * HEIGHT / (np.abs(eigenvalues).max() or 1.0)):
        left, top = x + value.real - 4, y - value.imag - 4
        pen.ellipse([left, top, left + 8, top + 8], _INK)
