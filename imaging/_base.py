"""Types, the error class and helpers that the whole package shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
Image = NDArray[Any]  # [row, column], or [row, column, blue green red]

UNIT_SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


class ImageError(ValueError):
    """An image, or a camera set-up, that cannot be used."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise ImageError(message)


def shrink(image: Image, factor: int) -> Image:
    """Means of square blocks, as float32. Pixel p of the result is centred on ``factor * p + (factor - 1) / 2``."""
    import cv2

    rows, columns = (size // factor for size in image.shape[:2])
    whole = image[: rows * factor, : columns * factor]
    return np.asarray(
        cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA) if factor > 1 else whole, np.float32
    )


def blur(image: Image, sigma: float) -> Image:
    import cv2

    return np.asarray(cv2.GaussianBlur(image, (0, 0), sigma, borderType=cv2.BORDER_REPLICATE))


def spread(residuals: Image) -> float:
    """The standard deviation of normal residuals about zero, whatever outliers are among them."""
    return 1.4826 * float(np.partition(abs(residuals), residuals.size // 2, axis=None)[residuals.size // 2])
