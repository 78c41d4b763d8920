"""The beam rows of the SolarPACES guideline, from a trace or from a photograph. SI units, radians."""

from heliometry.beam.astigmatism import astigmatism
from heliometry.beam.image import BeamImage, Reflector, beam_image, beam_quality, with_tracking
from heliometry.beam.photo import BeamShape, Photo, beam_shape, fit_slope_error, simulate_photo

__all__ = [
    "BeamImage",
    "BeamShape",
    "Photo",
    "Reflector",
    "astigmatism",
    "beam_image",
    "beam_quality",
    "beam_shape",
    "fit_slope_error",
    "simulate_photo",
    "with_tracking",
]
