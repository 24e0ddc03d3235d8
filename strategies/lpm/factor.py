"""The dense linear algebra of one interior-point iteration.

Once the rows are eliminated (see `newton`), what is left for the steps of the coefficients x, of the
multipliers y of the surplus rows and of those of the budget is

    H x - C'y - E'v = force
    C x + D y       = surplus
    E x             = budget

H has one dense block an asset (unless limits join them), C one row a path, and E adds the assets' coefficients up.
D is diagonal, plus a constant matrix in the open loop, where all paths pay the same costs.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, get_blas_funcs, get_lapack_funcs, lapack

from scenario_gen.arrays import Array
from strategies.lpm.rows import Rows

STRIP = 24  # rows of a block that one matrix product fills
SHIFTS = (1, 30, 1e3, 1e5)  # tried in turn on a diagonal, in units of its rounding error
# On the diagonal of H. Where no bound binds H tends to 0, and rounding in its inverse would break the budget.
LEAST_CURVATURE = 1e-12
LEFT_OUT_LEVERAGE = 2.0  # how much of the curvature, in dimensions, the paths left out may hold together
LEAST_FOR_SINGLE = 150_000  # entries of C; below this the time goes in calls, not in arithmetic


class Reduced(NamedTuple):
    """What the matrix above is made from."""

    held: Array  # the barrier weights of the held rows
    traded: Array  # cost cells: the curvature that the cost rows give a trade
    slope: Array  # cells: C, before the features
    diagonal: Array  # of D
    common: float  # the constant in D


def cholesky(matrix: Array) -> Array:
    """The lower factor, from the lower triangle, in Fortran order."""
    potrf = lapack.spotrf if matrix.dtype == np.float32 else lapack.dpotrf
    for shift in SHIFTS:
        shifted = np.array(matrix, order="F")
        shifted.ravel("K")[:: len(matrix) + 1] *= 1 + shift * np.finfo(matrix.dtype).eps
        factor, failed = potrf(shifted, lower=True, overwrite_a=True)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("the Newton matrix is not positive definite")


def cholesky_solve(factor: Array, right: Array) -> Array:
    trsv = blas.strsv if factor.dtype == np.float32 else blas.dtrsv
    return trsv(factor, trsv(factor, right, lower=True), lower=True, trans=1)


def invert_lower(factors: Array) -> None:
    """Invert a stack of lower triangles in place, by halves: LAPACK's routine is slow on all but small ones."""
    half = factors.shape[1] // 2
    if half < 16:
        trtri = lapack.strtri if factors.dtype == np.float32 else lapack.dtrtri
        for factor in factors:
            factor[:] = trtri(factor, lower=True)[0]
        return
    first, corner, second = factors[:, :half, :half], factors[:, half:, :half], factors[:, half:, half:]
    invert_lower(first)
    invert_lower(second)
    corner[:] = -(second @ (corner @ first))


class Blocks:
    """Builds H. Between trades at periods k >= l it is the sum over paths of

    (features[k] / price[k]) * (barrier weights of held, summed from k on) * (features[l] / price[l]),

    so the lower triangle is one matrix product.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        features, precision = rows.features, rows.precision
        self.left = np.empty((rows.assets, rows.size, rows.paths), precision)
        self.right = rows.expand(rows.units, features, self.left).transpose(0, 2, 1).copy()
        self.blocks = np.zeros((rows.assets, rows.size, rows.size), precision)
        self.ridge = rows.curvature + LEAST_CURVATURE + ~rows.programme.basis.used()
        first, second = np.tril_indices(rows.width)
        self.pairs = (features[:, first] * features[:, second]).transpose(0, 2, 1)
        starts = 1 + rows.width * np.arange(rows.periods - 1)[:, None]
        self.places = (starts + first) * rows.size + starts + second

    def build(self, reduced: Reduced) -> Array:
        rows, blocks = self.rows, self.blocks
        rows.expand(rows.from_now(reduced.held[: rows.assets], rows.units), rows.features, self.left)
        for start in range(0, rows.size, STRIP):
            end = start + STRIP
            np.matmul(self.left[:, start:end], self.right[..., :end], out=blocks[:, start:end, :end])
        flat = blocks.reshape(rows.assets, -1)
        flat[:, :: rows.size + 1] += self.ridge
        traded = reduced.traded
        flat[: rows.costly, 0] += traded[:, 0].sum(axis=1)
        flat[: rows.costly, self.places] += (traded[:, 1:].transpose(1, 0, 2) @ self.pairs).transpose(1, 0, 2)
        return blocks

    def of_limits(self, reduced: Reduced) -> Array:
        """What the limits add to H, whole: the same product as in `build`, for each pair of assets."""
        rows = self.rows
        pairs = np.empty((rows.assets, rows.assets, rows.size, rows.size))
        for asset, units in enumerate(rows.units):
            weights = np.tensordot(rows.limits.T * rows.limits[:, asset], reduced.held[rows.assets :], 1)
            weights /= rows.units * units
            pairs[asset] = rows.expand(rows.from_now(weights, units), rows.features, self.left) @ self.right
        pairs = np.where(np.tri(rows.size, dtype=bool), pairs, pairs.transpose(1, 0, 3, 2))
        return pairs.transpose(0, 2, 1, 3).reshape(rows.assets * rows.size, -1)


class ByPaths:
    """Factors each block, then one Schur complement with the budget rows and a row a path.

    A path that ends far from the goal has a large entry in D and adds next to no curvature. Such paths are left
    out of the complement; the small error that makes is in the next iteration's residuals, and is cleared there.
    In the open loop the common costs join all paths, so none is left out.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.blocks = Blocks(rows)
        # Each matrix of the stack is in Fortran order, so LAPACK copies none.
        self.inverses = np.empty_like(self.blocks.blocks).transpose(0, 2, 1)
        self.keep = rows.paths

    def factor(self, reduced: Reduced) -> None:
        rows, size, inverses = self.rows, self.rows.size, self.inverses
        (lauum,) = get_lapack_funcs(["lauum"], [inverses])
        trmm, syrk = get_blas_funcs(["trmm", "syrk"], [inverses])
        for asset, block in enumerate(self.blocks.build(reduced)):
            inverses[asset] = cholesky(block)
        invert_lower(inverses)

        ranked = np.argsort(reduced.diagonal)
        near = ranked[: self.keep if rows.reacts else None]
        scaled = np.empty((rows.assets, size, len(near)), rows.precision)
        features = rows.features.take(near, axis=2) if rows.reacts else rows.features
        rows.expand(reduced.slope.take(near, axis=2), features, scaled)
        budgets = np.zeros((size, size), rows.precision, order="F")
        mixed = np.zeros((len(near), size), rows.precision, order="F")
        for inverse, own in zip(inverses, scaled, strict=True):
            trmm(1.0, inverse, own.T, side=1, lower=True, trans_a=1, overwrite_b=True)
            mixed += trmm(1.0, inverse, own.T, side=1, lower=True)
            budgets += lauum(inverse, lower=True)[0]
        self.reduced, self.near, self.scaled = reduced, near, scaled.reshape(-1, len(near))
        paths = syrk(1.0, self.scaled.T, lower=True) + reduced.common
        paths[np.diag_indices(len(near))] += reduced.diagonal[near]
        self.schur = cholesky(np.block([[budgets, mixed.T], [mixed, paths]]))
        self.keep = self._worth_keeping(reduced.diagonal[ranked])

    def _worth_keeping(self, diagonal: Array) -> int:
        """How many paths the next complement needs. A squared pivot over D, less 1, is that path's leverage."""
        kept = len(self.near)
        added = self.schur.diagonal()[self.rows.size :] ** 2 - diagonal[:kept]
        leverages = np.append(added, np.full(len(diagonal) - kept, added[-8:].mean())) / diagonal
        return int(np.count_nonzero(np.cumsum(leverages[::-1]) > LEFT_OUT_LEVERAGE)) + 16

    def solve(self, force: Array, surplus: Array, budget: Array) -> tuple[Array, Array]:
        """The steps of the coefficients, and of the multipliers of the surplus rows."""
        rows, reduced, near = self.rows, self.reduced, self.near
        transposed = self.inverses.transpose(0, 2, 1)
        prices = (surplus / reduced.diagonal).astype(rows.precision)
        prices[near] = 0
        if len(near) < rows.paths:
            force = force + rows.gather(reduced.slope * prices)
        half = self.inverses @ force.astype(rows.precision)[..., None]
        budget = budget - (transposed @ half).sum(axis=0)[:, 0]
        right = np.concatenate([budget, surplus[near] - half.ravel() @ self.scaled], dtype=rows.precision)
        multipliers = cholesky_solve(self.schur, right)
        half += self.inverses @ multipliers[: rows.size, None]
        half += (self.scaled @ multipliers[rows.size :]).reshape(half.shape)
        step = (transposed @ half)[..., 0]
        if len(near) < rows.paths:
            prices = (surplus - rows.by_path(reduced.slope, rows.trades(step))) / reduced.diagonal
        prices[near] = multipliers[rows.size :]
        return step, prices


class ByCoefficients:
    """Factors H + C' inverse(D) C whole: the smaller matrix when paths outnumber coefficients, and the only
    way when limits join the assets.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.blocks = Blocks(rows)
        self.keep = rows.paths
        self.adding = np.tile(np.eye(rows.size), rows.assets).T

    def factor(self, reduced: Reduced) -> None:
        rows = self.rows
        blocks = self.blocks.build(reduced)
        limits = self.blocks.of_limits(reduced) if len(rows.limits) else 0.0
        syrk, trsm = get_blas_funcs(["syrk", "trsm"], [blocks])
        # inverse(D) acts on a vector's weighted mean and on the rest apart; Sherman-Morrison would cancel.
        self.roots = reduced.diagonal**-0.5
        total = self.roots @ self.roots
        self.shares = self.roots**2 / total
        self.stiffness = 1 / (reduced.common + 1 / total)
        centred = rows.expand(reduced.slope, rows.features, self.blocks.left).reshape(-1, rows.paths)
        self.mean = centred @ self.shares
        centred -= self.mean[:, None]
        centred *= self.roots
        matrix = syrk(1.0, centred.T, trans=1, lower=True)
        matrix += (np.outer(self.stiffness * self.mean, self.mean) + limits).T
        for asset, block in enumerate(blocks):
            own = slice(asset * rows.size, (asset + 1) * rows.size)
            matrix[own, own] += block
        self.centred, self.lower = centred, cholesky(matrix)
        self.scaled = trsm(1.0, self.lower, self.adding, lower=True)
        self.schur = cholesky(self.scaled.T @ self.scaled)

    def solve(self, force: Array, surplus: Array, budget: Array) -> tuple[Array, Array]:
        (trsv,) = get_blas_funcs(["trsv"], [self.lower])
        level = self.shares @ surplus
        rest = (surplus - level) * self.roots
        right = force.ravel() + self.centred @ rest + self.mean * (self.stiffness * level)
        half = trsv(self.lower, right, lower=True)
        half += self.scaled @ cholesky_solve(self.schur, budget - half @ self.scaled)
        step = trsv(self.lower, half, lower=True, trans=1)
        common = self.stiffness * (level - self.mean @ step)
        return step.reshape(force.shape), (rest - step @ self.centred) * self.roots + self.shares * common


def _by_paths(rows: Rows) -> bool:
    return not len(rows.limits) and rows.paths < rows.assets * rows.size


def factoriser(rows: Rows) -> ByPaths | ByCoefficients:
    return ByPaths(rows) if _by_paths(rows) else ByCoefficients(rows)


def prefers_single(rows: Rows) -> bool:
    """Whether it pays to take the first iterations in single precision."""
    return rows.reacts and _by_paths(rows) and rows.assets * rows.size * rows.paths >= LEAST_FOR_SINGLE
