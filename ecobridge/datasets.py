"""Data sets: the licorice-gargle trial and the paper's simulation."""

from ecobridge.data.licorice import licorice, licorice_raw, licorice_trial
from ecobridge.data.population import Simulation
from ecobridge.data.simulation import simulate

__all__ = ["Simulation", "licorice", "licorice_raw", "licorice_trial", "simulate"]
