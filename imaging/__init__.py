"""Target-camera images: reading, rectifying, finding the beam, and rendering. Arrays in, arrays out.

Pixel coordinates are (column, row), with integers at pixel centres. Corners run upper left, upper right, lower
right, lower left.
"""

from imaging._base import ImageError
from imaging.camera import Camera, Lens, project
from imaging.corners import CornerFinder
from imaging.reading import exif_time, read_image, read_video, write_image
from imaging.rectify import Ortho, rectify
from imaging.render import Renderer
from imaging.spot import Spot, find_spot

__all__ = [
    "Camera",
    "CornerFinder",
    "ImageError",
    "Lens",
    "Ortho",
    "Renderer",
    "Spot",
    "exif_time",
    "find_spot",
    "project",
    "read_image",
    "read_video",
    "rectify",
    "write_image",
]
