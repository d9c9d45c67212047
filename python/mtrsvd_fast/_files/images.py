"""Images, as their stored values: TIFF through tifffile, and PNG and JPEG through Pillow."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._support import memory
from .._support.types import Array
from .request import Request, listing, optional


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


def _check_whole(file: Any) -> None:
    """tifffile returns what it finds of a file that is cut short."""
    handle, pages = file.filehandle, [page for one in file.series for page in one.pages]
    handle.seek(file.pages.next_page_offset)
    link = handle.read(file.tiff.offsetsize)
    declared = (file.imagej_metadata or {}).get("images", 0)
    if (
        not pages
        or any(page is None for page in pages)
        or len(link) < file.tiff.offsetsize
        or any(link) > (file.is_scanimage or file.is_lsm or file.is_ndpi)
        or declared > sum(one.size // np.prod(one.keyframe.shaped[1:]) for one in file.series)
    ):
        raise ValueError("it is cut short or lacks some of its frames; copy or save it again")


def _wanted(series: list[Any], request: Request) -> list[Any]:
    """The series that the key picks, or else all but thumbnails, if they make one stack."""
    numbered = {str(number): one for number, one in enumerate(series, 1)}
    if key := re.sub("(frames|colours)$", "", request.key or "").strip("#:"):
        return [numbered[Request(key).pick(numbered, "series")[0]]]
    series = [one for one in series if not one.keyframe.subfiletype & 0b101] or series
    largest = np.max([one.keyframe.shaped[2:4] for one in series], axis=0)
    for one in [one for one in series if one.shape == one.keyframe.shape]:
        if (one.keyframe.shaped[2:4] <= (largest + 1) // 2).all() and series[1:]:
            series = [other for other in series if other is not one]
            request.notes.append(f"an image of shape {one.shape} was left out as a thumbnail")
    frames = {(one.keyframe.shape, one.keyframe.axes) for one in series}
    deep = any(one.ndim > one.keyframe.ndim + 1 for one in series)
    if len(frames) > 1 or (deep and len({(one.shape, one.axes) for one in series}) > 1):
        shapes = listing([f"{number} {one.shape}" for number, one in numbered.items()])
        raise ValueError(f"its series differ in shape: {shapes}. Pick one, as in FILE:1")
    return series


def _are_frames(series: Any, image: Array, request: Request) -> bool:
    """Unless told otherwise, tifffile tags a stack of three or four frames as planes of colour.

    Colours have 8 bits as a rule, and their alpha is mostly opaque.
    """
    page = series.keyframe
    if said := re.search("(frames|colours)$", request.key or ""):
        return said[0] == "frames"
    planar = page.photometric.name == "RGB" and page.axes[0] == "S"
    if not planar or not page.is_shaped or '"axes"' in page.description:
        return False
    frames = image.dtype != np.uint8 or (image.shape[:-2] == (4,) and np.median(image[3]) < 255)
    taken, other = ("frames", "colours") if frames else ("colours", "frames")
    request.notes.append(f"its planes were read as {taken}; write FILE:{other} if they are {other}")
    return bool(frames)


def read_tiff(path: Path, request: Request) -> Array:
    with optional("tifffile", "images").TiffFile(path) as file:
        _check_whole(file)
        first, *others = series = _wanted(file.series, request)
        page = first.keyframe
        memory.require_declared((sum(one.size for one in series),))
        parts = [_decoded(path, one) for one in series]
        if any(one.shape != first.shape for one in others):
            image = np.concatenate([part.reshape(-1, *page.shape) for part in parts])
            axes = f"Q{page.axes}"
        else:
            image, axes = (np.stack(parts), f"Q{first.axes}") if others else (parts[0], first.axes)
        frames = _are_frames(first, parts[0], request)
        return image if frames else _channels_last(image, axes, page, not file.is_imagej)


def read_picture(path: Path, head: bytes) -> Array:
    if head.startswith(b"\x89PNG") and head[24:25] == b"\x10" and head[25:26] != b"\0":
        raise ValueError(
            "it is a 16-bit PNG with channels, which would lose 8 bits; save it as TIFF"
        )
    with optional("PIL.Image", "images").open(path) as file:
        count = getattr(file, "n_frames", 1) if file.format == "PNG" else 1
        memory.require_declared((count, *file.size, 4))
        frames = []
        for index in range(count):
            file.seek(index)
            converts = file.mode in ("P", "CMYK", "YCbCr")
            frames.append(np.array(file.convert("RGB") if converts else file))
    image = np.stack(frames) if frames[1:] else frames[0]
    return _without_redundancy(image) if frames[0].ndim == 3 else image
