"""The 175 parameters of the SolarPACES guideline: the catalogue, and what is done with tables of their values."""

from heliometry.parameters.catalogue import Parameter, catalogue, find_parameter, search_parameters
from heliometry.parameters.samples import combine_parameters, compare_parameters

__all__ = ["Parameter", "catalogue", "combine_parameters", "compare_parameters", "find_parameter", "search_parameters"]
