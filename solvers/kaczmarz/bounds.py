"""The former home of ``convergence_factor``."""

from solvers.kaczmarz.convergence import convergence_factor as convergence_factor
