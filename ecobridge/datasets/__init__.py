"""Data sets: the licorice-gargle trial, IPASS and the paper's simulation."""

from ecobridge.datasets.ipass_trial import ipass
from ecobridge.datasets.licorice_gargle import licorice, licorice_raw, licorice_trial
from ecobridge.datasets.paper import simulate
from ecobridge.datasets.population import Simulation

__all__ = ["Simulation", "ipass", "licorice", "licorice_raw", "licorice_trial", "simulate"]
