"""Every reader and writer. Errors name the file, the place and the cause."""

from heliometry.files.clouds import read_cloud
from heliometry.files.exports import write_csv_matrices, write_vtk
from heliometry.files.hdf5 import read_flux, read_matrices, write_matrices
from heliometry.files.results import load_results
from heliometry.files.soltrace import write_sht, write_stinput
from heliometry.files.spectra import read_spectrum

__all__ = [
    "load_results",
    "read_cloud",
    "read_flux",
    "read_matrices",
    "read_spectrum",
    "write_csv_matrices",
    "write_matrices",
    "write_sht",
    "write_stinput",
    "write_vtk",
]
