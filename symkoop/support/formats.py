"""What the name of an output asks for: a picture, or a table."""

from pathlib import Path
from typing import TYPE_CHECKING

from symkoop.errors import InputError
from symkoop.support.atomic import FilePath, atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN = ("png", "svg", "pdf", "jpg", "jpeg", "tif", "tiff", "webp", "eps", "ps", "svgz")
_PICTURES = (*_DRAWN, "gif", "bmp", "avif", "heic", "ico", "emf", "wmf", "pgf", "mp4")
# CSV under one of these names would be opened as something else. Any other name may have it.
_OTHER_DATA = {"xlsx", "xls", "ods", "npy", "npz", "mat", "h5", "hdf5", "nc", "parquet", "feather"}
_OTHER_DATA |= {"pkl", "pickle", "json", "xml", "html", "htm", "docx", "gz", "bz2", "xz", "zip"}


def is_picture(path: FilePath) -> bool:
    return _suffix(path) in _PICTURES


def check_table_name(path: FilePath, can_draw: bool = False) -> None:
    """Refuse a name that promises neither CSV nor, if the command `can_draw`, a plot."""
    suffix = _suffix(path)
    if suffix in (*_PICTURES, *_OTHER_DATA) and not (can_draw and suffix in _DRAWN):
        picture = ", or in .png, .jpg, .svg or .pdf for a plot" if can_draw else ""
        raise InputError(
            f"this command writes no .{suffix} file. Give a name that ends in .csv{picture}.",
            str(path),
        )


def check_no_picture(path: FilePath) -> None:
    """For a saved result or a report, which may have any other name."""
    if is_picture(path):
        raise InputError(
            f"this command writes no .{_suffix(path)} file. A result is saved as .npz, and its "
            "plots are in its report, which is .html.",
            str(path),
        )


def write_picture(figure: "Figure", path: FilePath) -> None:
    """In the format that the suffix names."""
    with atomic_write(path) as file:
        figure.savefig(file, format=_suffix(path), dpi=130)


def _suffix(path: FilePath) -> str:
    return Path(path).suffix[1:].lower()
