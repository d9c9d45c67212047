"""Standard test problems. Each returns a named tuple ``(A, b, x)`` with noise-free b.

The one-dimensional problems follow Hansen's Regularization Tools (Numer. Algorithms 46, 2007), and
`seismicwavetomo` follows Hansen and Saxild-Hansen's AIR Tools (J. Comput. Appl. Math. 236, 2012).
"""

from ._blur import blur
from ._common import Problem, add_noise
from ._integral import baart, deriv2, foxgood, gravity, heat, i_laplace, phillips, shaw
from ._seismic import seismicwavetomo
from ._tomography import tomography

__all__ = [
    "Problem",
    "add_noise",
    "baart",
    "blur",
    "deriv2",
    "foxgood",
    "gravity",
    "heat",
    "i_laplace",
    "phillips",
    "seismicwavetomo",
    "shaw",
    "tomography",
]
