"""Smoothing a supply curve, and where it turns inelastic (3.9, steps 4 and 5)."""

from dataclasses import dataclass
from math import inf, log

import numpy as np
from numpy.polynomial import legendre, polynomial

from bandwatch.tariff.facts import Floats, Mask

#: One more than the function has parameters. It and those below belong to the numerical method, so are in no pack.
FEWEST_PRICES = 7
#: The values of E × the curve's capacity from which the search starts.
_RATES = np.concatenate([-np.geomspace(600, 0.5, 40), np.geomspace(0.5, 600, 80)])
_ZOOMS, _ZOOM_POINTS = 10, 9
_GRID_POINTS, _BISECTIONS = 4001, 50
#: For integrals over MW: enough that the steepest exponential grows only e-fold across a slice.
_SLICES = 600
_NODES, _NODE_WEIGHTS = legendre.leggauss(4)


@dataclass(frozen=True)
class Smoothed:
    """P = A + B·MW + C·MW² + D·MW³ + e^(E·MW + F). F is −∞ where no exponential term improves the fit."""

    cubic: tuple[float, ...]
    e: float
    f: float

    def price(self, mw: Floats) -> Floats:
        return np.asarray(polynomial.polyval(mw, self.cubic) + np.exp(self.e * mw + self.f), dtype=np.float64)

    def is_inelastic(self, mw: Floats) -> Mask:
        """Whether supply rises with price, at an elasticity P ÷ (MW × dP/dMW) of less than one."""
        slope = polynomial.polyval(mw, polynomial.polyder(self.cubic)) + self.e * np.exp(self.e * mw + self.f)
        inelastic: Mask = (slope > 0) & (mw * slope > self.price(mw))
        return inelastic


def _quadrature(mw: Floats, price: Floats) -> tuple[Floats, Floats, Floats]:
    """The MW, price and weight of points whose weighted sum is a mean over the whole curve (Gauss-Legendre).

    No slice spans a change of price, so the steps cost no accuracy.
    """
    edges_mw = np.union1d(np.linspace(0, mw[-1], _SLICES + 1), mw)
    half_mw = np.diff(edges_mw)[:, None] / 2
    nodes_mw = edges_mw[:-1, None] + half_mw * (1 + _NODES)
    slice_price = price[np.searchsorted(mw, edges_mw[1:])]
    return nodes_mw.ravel(), np.repeat(slice_price, _NODES.size), (half_mw * _NODE_WEIGHTS / mw[-1]).ravel()


def rms_error(curve: Smoothed, mw: Floats, price: Floats) -> float:
    """In $/MWh, over every MW that is offered."""
    nodes_mw, offered, weight = _quadrature(mw, price)
    return float(np.sqrt(weight @ (curve.price(nodes_mw) - offered) ** 2))


def smooth(mw: Floats, price: Floats) -> Smoothed:
    """Step 4: the least squared error, integrated over MW from 0, so that every MW offered counts alike.

    The supply curve is a step function: each `price` holds up to its `mw`, from the one before.

    Once E is chosen the other five parameters follow by linear least squares, so the search is over E alone. It
    needs no first guess, and so cannot be led into a poor local minimum by one.
    """
    top_mw = float(mw[-1])
    nodes_mw, offered, weight = _quadrature(mw, price)
    share, root_weight = nodes_mw / top_mw, np.sqrt(weight)
    orthonormal, triangle = np.linalg.qr(polynomial.polyvander(share, 3) * root_weight[:, None])

    def beyond_cubic(values: Floats) -> Floats:
        return values - orthonormal @ (orthonormal.T @ values)

    def term(rate: float) -> Floats:
        """The weighted exponential, scaled to a peak of one so that it cannot overflow."""
        return root_weight * np.exp(rate * share - max(rate, 0))

    unexplained = beyond_cubic(root_weight * offered)

    def best_term(rate: float) -> tuple[float, float]:
        """The squared error left, and the term's height. An exponential cannot be negative."""
        column = beyond_cubic(term(rate))
        size = float(column @ column)
        height = max(float(column @ unexplained) / size, 0) if size > 1e-20 else 0
        return float(np.sum((unexplained - height * column) ** 2)), height

    rates, rate = _RATES, 0.0
    for _ in range(_ZOOMS):
        best = int(np.argmin([best_term(rate)[0] for rate in rates.tolist()]))
        rate = float(rates[best])
        rates = np.linspace(rates[max(best - 1, 0)], rates[min(best + 1, rates.size - 1)], _ZOOM_POINTS)

    height = best_term(rate)[1]
    cubic = np.linalg.solve(triangle, orthonormal.T @ (root_weight * offered - height * term(rate)))
    exponent = (rate / top_mw, log(height) - max(rate, 0)) if height > 0 else (0, -inf)
    return Smoothed(tuple((cubic / top_mw ** np.arange(4)).tolist()), *exponent)


def threshold_mw(curve: Smoothed, last_mw: float) -> float | None:
    """Step 5: from where the elasticity stays below one. None if it is not below one at the curve's end."""
    grid_mw = np.linspace(0, last_mw, _GRID_POINTS)
    elastic = np.flatnonzero(~curve.is_inelastic(grid_mw))
    if not elastic.size:
        return 0.0
    if elastic[-1] == _GRID_POINTS - 1:
        return None
    low_mw, high_mw = grid_mw[elastic[-1] : elastic[-1] + 2]
    for _ in range(_BISECTIONS):
        middle_mw = (low_mw + high_mw) / 2
        low_mw, high_mw = (low_mw, middle_mw) if curve.is_inelastic(middle_mw) else (middle_mw, high_mw)
    return float(high_mw)
