"""Figures, pages and 3-D views. They draw results, and compute none."""

from heliometry.report.optics_figures import flux_figure
from heliometry.report.surface_figures import slope_figure
from heliometry.report.tracking_figures import tracking_figure
from heliometry.report.view import save_scene, show_scene

__all__ = ["flux_figure", "save_scene", "show_scene", "slope_figure", "tracking_figure"]
