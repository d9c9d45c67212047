"""Images, as their stored values: TIFF through tifffile, and PNG and JPEG through Pillow."""

from pathlib import Path
from typing import Any

import numpy as np

from .._support import memory
from .._support.types import Array
from .request import optional


def _without_redundancy(image: Array) -> Array:
    """Channels are last. Transparency is dropped, and three equal colours become one."""
    colours = image[..., : 1 if image.shape[-1] == 2 else 3]
    return colours[..., 0] if (colours == colours[..., :1]).all() else colours


def _decoded(path: Path, series: Any) -> Array:
    """Without imagecodecs, Pillow knows most of the compressions that tifffile lacks."""
    page = series.keyframe
    try:
        return series.asarray()
    except (ValueError, KeyError, ImportError) as error:
        if "imagecodecs" not in str(error):
            raise
        lacking = ImportError(f"{error}; install that, or this package's images extra")
    if page.photometric.name not in ("MINISBLACK", "RGB", "PALETTE"):  # Pillow would convert it
        raise lacking
    frames = []
    try:
        with optional("PIL.Image", "images").open(path) as file:
            for own in series.pages:
                file.seek(own.index)
                frames.append(np.array(file))
    except (OSError, EOFError):
        raise lacking from None
    frames = [np.moveaxis(f, -1, 0) if page.axes[0] == "S" and f.ndim == 3 else f for f in frames]
    whole = frames[0].dtype.kind == page.dtype.kind and frames[0].itemsize >= page.dtype.itemsize
    if frames[0].shape != page.shape or not whole:
        raise lacking
    return np.stack(frames).astype(page.dtype).reshape(series.shape)


def _channels_last(image: Array, axes: str, page: Any, indexed: bool) -> Array:
    """The tags say which axes are a pixel's samples (S) or channels (C), and which are alpha."""
    if "S" in axes:
        image, axes = np.moveaxis(image, axes.index("S"), -1), axes.replace("S", "") + "S"
        first = image.shape[-1] - len(page.extrasamples)
        alpha = [first + i for i, kind in enumerate(page.extrasamples) if kind in (1, 2)]
        image = np.delete(image, alpha, axis=-1)
        colours = page.photometric.name in ("RGB", "YCBCR")
        if colours or image.shape[-1] == 1:
            image = _without_redundancy(image)
    if indexed and page.photometric.name == "PALETTE":
        image = _without_redundancy(page.colormap.T[image])
    return np.moveaxis(image, axes.index("C"), -1) if "C" in axes[:-1] else image


def read_tiff(path: Path) -> Array:
    with optional("tifffile", "images").TiffFile(path) as file:
        if not file.series:
            raise ValueError("it holds no image")
        first = file.series[0]
        stack = all((one.shape, one.axes) == (first.shape, first.axes) for one in file.series)
        series = file.series if stack else [first]
        memory.require_declared((len(series), *first.shape))
        frames = [_decoded(path, one) for one in series]
        image, axes = (
            (np.stack(frames), f"Q{first.axes}") if frames[1:] else (frames[0], first.axes)
        )
        return _channels_last(image, axes, first.keyframe, not file.is_imagej)


def read_picture(path: Path, head: bytes) -> Array:
    if head.startswith(b"\x89PNG") and head[24:25] == b"\x10" and head[25:26] != b"\0":
        raise ValueError(
            "it is a 16-bit PNG with channels, which would lose 8 bits; save it as TIFF"
        )
    with optional("PIL.Image", "images").open(path) as file:
        memory.require_declared((*file.size, 4))
        image = np.array(file.convert("RGB") if file.mode in ("P", "CMYK", "YCbCr") else file)
    return _without_redundancy(image) if image.ndim == 3 else image
