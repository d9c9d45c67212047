"""Images, as their stored values: TIFF through tifffile, and PNG and JPEG through Pillow."""

from pathlib import Path

import numpy as np

from .._support import memory
from .._support.types import Array
from .request import optional


def _without_redundancy(image: Array) -> Array:
    """Channels are last. Transparency is dropped, and three equal colours become one."""
    colours = image[..., : 1 if image.shape[-1] == 2 else 3]
    return colours[..., 0] if (colours == colours[..., :1]).all() else colours


def read_tiff(path: Path) -> Array:
    with optional("tifffile", "images").TiffFile(path) as file:
        if not file.series:
            raise ValueError("it holds no image")
        series, page = file.series[0], file.pages[0]
        memory.require_declared(series.shape)
        if len(file.series) > 1 and all(other.shape == series.shape for other in file.series):
            memory.require_declared((len(file.series), *series.shape))
            return np.stack([other.asarray() for other in file.series])
        image = series.asarray()
        if page.photometric.name == "PALETTE" and not file.is_imagej:
            return _without_redundancy(page.colormap.T[image])
        if page.photometric.name == "RGB" and series.axes.endswith("S"):
            return _without_redundancy(image)
        return image


def read_picture(path: Path, head: bytes) -> Array:
    if head.startswith(b"\x89PNG") and head[24:25] == b"\x10" and head[25:26] != b"\0":
        raise ValueError(
            "it is a 16-bit PNG with channels, which would lose 8 bits; save it as TIFF"
        )
    with optional("PIL.Image", "images").open(path) as file:
        memory.require_declared((*file.size, 4))
        image = np.array(file.convert("RGB") if file.mode in ("P", "CMYK", "YCbCr") else file)
    return _without_redundancy(image) if image.ndim == 3 else image
