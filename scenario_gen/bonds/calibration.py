"""Fitting the Black-Derman-Toy lattice by forward induction."""

import numpy as np

from scenario_gen.arrays import Array
from scenario_gen.errors import InputError

# The logarithm of the highest rate of a period over its lowest may not pass this, lest numbers overflow.
_WIDEST = 600.0


def calibrate(yields: Array, volatilities: Array, length: float) -> list[Array]:
    """The short rates of each period of `length` years, the lowest first.

    The rates of a period are level x exp(gap x node). Two conditions fix these two numbers: the zero bond that
    ends with the period has its market price, and its yields in the two states after one period have the ratio
    exp(2 x volatility x sqrt(length)). State prices, seen from each of those two states, make a trial cost
    one sum over the period's nodes.
    """
    discounts = (1 + yields) ** -(length * np.arange(1, len(yields) + 1))
    falling = np.diff(discounts, prepend=1.0) < 0
    if not falling.all():
        raise InputError(
            f"The forward rate that ends at {(falling.argmin() + 1) * length:g} years is not above 0, but every rate"
            " of a Black-Derman-Toy lattice is. Check the yields, or use a shorter or coarser curve."
        )
    rates, state_prices = [yields[:1].copy()], np.eye(2)
    for period, volatility in enumerate(volatilities, start=1):
        rates.append(_fit(state_prices, discounts[period] / discounts[0], volatility, length))
        halves = state_prices * (1 + rates[-1]) ** -length / 2
        state_prices = np.pad(halves, ((0, 0), (0, 1))) + np.pad(halves, ((0, 0), (1, 0)))
    return rates


def _fit(state_prices: Array, price: float, volatility: float, length: float) -> Array:
    """The rates of one period, given the state prices (2, nodes) and the bond's mean price after one period."""
    from scipy.optimize import brentq

    period = state_prices.shape[1] - 1
    nodes, mean_prices = np.arange(period + 1) - period / 2, state_prices.mean(axis=0)

    def discounts(logarithms: Array) -> Array:
        return np.exp(-length * np.logaddexp(0, logarithms))

    def log_rates(gap: float) -> Array:
        reach = 50 + gap * period / 2
        level = brentq(lambda level: mean_prices @ discounts(level + gap * nodes) - price, -reach, reach, xtol=1e-14)
        return level + gap * nodes

    def volatility_at(gap: float) -> float:
        prices = state_prices @ discounts(log_rates(gap))
        down, up = np.maximum(np.expm1(-np.log(np.maximum(prices, 1e-16)) / (period * length)), 1e-300)
        return float((np.log(up) - np.log(down)) / (2 * np.sqrt(length)))

    least, widest, gap = volatility_at(0), _WIDEST / period, 2 * np.sqrt(length) * max(volatility, 0.01)
    if abs(volatility - least) < 1e-9:
        return np.exp(log_rates(0))
    while gap < widest and volatility_at(gap) < volatility:
        gap *= 2
    gap = min(gap, widest)
    if not least < volatility <= volatility_at(gap):
        cure = f"at least {least:.6g}" if volatility < least else f"at most {volatility_at(gap):.6g}"
        raise InputError(
            f"No lattice gives the {(period + 1) * length:g}-year yield a volatility of {volatility:.6g}: after"
            f" the shorter maturities it must be {cure}. Smooth or lower the volatilities, or shorten the curve."
        )
    return np.exp(log_rates(brentq(lambda gap: volatility_at(gap) - volatility, 0, gap, xtol=1e-14)))
