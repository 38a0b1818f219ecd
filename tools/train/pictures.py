"""The photographs that the network learns from, and the endless scenes that are made of them."""

from pathlib import Path

import numpy as np
from PIL import Image

import qiscfa_lib as qc
from qiscfa_lib import datasets

from .. import training_scenes as pieces
from ..training_scenes import SIDE

#: One photograph in this many is kept out of training, to choose settings on.
HELD_OUT = 7

_LOSSY = {".jpg", ".jpeg", ".webp"}
_SUFFIXES = _LOSSY | {".png", ".tif", ".tiff", ".bmp", ".ppm"}
_LONGEST_SIDE = 1500
_KINDS = {"leaves": 0.18, "tinted": 0.07, "vivid": 0.08, "recoloured": 0.3, "plain": 0.37}


def _as_image(picture: np.ndarray) -> Image.Image:
    return Image.fromarray(np.rint(255 * picture.clip(0, 1)).astype(np.uint8))


def _read(path: Path) -> Image.Image:
    """Read a photograph. A lossy one is at least halved, which hides its format's errors."""
    image = _as_image(qc.read_image(path))
    if path.suffix.lower() in _LOSSY:
        scale = min(0.5, _LONGEST_SIDE / max(image.size))
        size = tuple(max(round(scale * side), 1) for side in image.size)
        image = image.resize(size, Image.Resampling.LANCZOS)
    if min(image.size) < SIDE:
        raise ValueError(
            f"{path} is too small: training needs {SIDE} pixels a side, "
            f"or {2 * SIDE} in a JPEG or WebP"
        )
    return image


def photographs(folder: Path | None) -> dict[str, Image.Image]:
    """Return the book's training photographs, then those in `folder` and its subfolders."""
    found = {name: _as_image(picture) for name, picture in datasets.load("training").items()}
    if folder is None:
        return found
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder")
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))
    names = [n for n in names if Path(n).suffix.lower() in _SUFFIXES and "/." not in f"/{n}"]
    if not names:
        raise ValueError(f"{folder} holds no picture: none ends in {', '.join(sorted(_SUFFIXES))}")
    return found | {name: _read(folder / name) for name in names}


def split(names: list[str]) -> tuple[list[str], list[str]]:
    """Return the names to train on, and the names to hold out."""
    held = names[HELD_OUT - 2 :: HELD_OUT]
    return [name for name in names if name not in held], held


def _detail(view: np.ndarray) -> float:
    return float(np.abs(np.diff(view[::4], 2, axis=1)).mean())


def busy_view(picture: Image.Image, rng: np.random.Generator, tries: int) -> np.ndarray:
    """Return the most detailed of a few views. A decoder errs on detail, and sky teaches little."""
    most = min(picture.size) / 200
    return max((pieces.random_view(picture, rng, max(most, 1)) for _ in range(tries)), key=_detail)


class Scenes:
    """Draws (128, 128, 3) uint8 scenes: views of the photographs, and synthetic ones."""

    def __init__(self, pictures: list[Image.Image], rng: np.random.Generator) -> None:
        self._pictures, self._grey, self._rng = pictures, pieces.grey_pictures(), rng
        self._textures = pieces.fine_textures((pictures[:200] + 2 * self._grey) * 3, rng)

    def _view(self) -> np.ndarray:
        picture = self._pictures[self._rng.integers(len(self._pictures))]
        return busy_view(picture, self._rng, self._rng.integers(1, 4))

    def draw(self) -> np.ndarray:
        """Return one scene, turned and mirrored at random."""
        rng = self._rng
        kind = rng.choice(list(_KINDS), p=list(_KINDS.values()))
        if kind == "leaves":
            scene = pieces.dead_leaves(self._textures, rng)
        elif kind == "tinted":
            tint = pieces.recoloured(self._view(), rng)
            shade = pieces.random_view(self._grey[rng.choice([0, 0, 0, 1, 2, 3])], rng)
            scene = shade * (1 + tint - tint.mean(2, keepdims=True))
        elif kind == "vivid":
            scene = pieces.recoloured(self._view(), rng)
            scene += rng.uniform(0.4, 1.5) * (scene - scene.mean(2, keepdims=True))
        else:
            scene = self._view() if kind == "plain" else pieces.recoloured(self._view(), rng)
        scene = np.rot90(pieces.through_camera(scene, rng), rng.integers(4))
        return scene[::-1] if rng.random() < 0.5 else scene
