"""The finite-difference engine: alternating-direction implicit solves of the Kolmogorov equations."""

from xgbm.pde.forward import density
from xgbm.pde.pricing import greeks, price
from xgbm.pde.volatility import martingale_defect, total_mass, volatility_cdf

__all__ = ["density", "greeks", "martingale_defect", "price", "total_mass", "volatility_cdf"]
