"""The fundamental transform H from the paper's spectral expansion, in doubles.

With w = ω̃, m = (w − 1)/2, t = 1 − ζ = γ/R, ψ = wt, p = ψ − m and x = Rσ₀, both cases (eq:Htotal and eq:HCase2final)
come from one even function of μ:

    g(μ) = Γ(p+μ) Γ(p−μ) Γ(m+μ) Γ(m−μ) / (Γ(2μ) Γ(−2μ) Γ(ψ))
           · x^(μ−m) U(p+μ, 1+2μ, x) · F(m+μ, m−μ; ψ; t) · exp((μ² − m²)τ)

    H = exp(−γσ₀) [ (h/2π) Σⱼ g(i(j+½)h) + Σ Res g(μ)/(1 + exp(−2πμ/h)) ].

The first sum is the midpoint rule for the continuous spectrum. The second runs over the poles μ = −p − n (the discrete
spectrum) and μ = −m − n (Case 2's h(y; z)). Its weights cancel the error that nearby poles cause in the midpoint rule,
so nothing special happens at a transition point or at ω̃ = 1.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from xgbm._arguments import Complexes, Floats
from xgbm._compile import kernel
from xgbm.spectral.hypergeometric import EPSILON, gauss, kummer, tricomi
from xgbm.spectral.lane_math import complex_exp, exp, gamma
from xgbm.spectral.lanes import WIDTH, Lanes, any_less, counting, fabs, if_less, inner_kernel, pair, size, spread, total

# The midpoint rule aims at an aliasing error of exp(−36), below the rounding of doubles.
_ALIASING_EXPONENT = 36.0
_MAX_NODES = 1024
_MAX_POLES = 256
# At round parameters, poles and zeros of the gamma functions meet, and only their ratios matter. Moving w off the
# integer by this much keeps those ratios finite and changes no digit of H.
_NUDGE = 1e-30


class _Point(NamedTuple):
    """The symbols at one z. w and ψ are also split into a whole number and the rest, for the sake of those ratios."""

    w_whole: float
    w_part: float
    psi_whole: float
    psi_part: complex
    m: float
    p: complex
    t: complex
    x: complex
    log_x: complex
    log_front: complex  # log(exp(−γσ₀) x^(−ψ))
    frequency: float  # How fast g turns with ν, apart from its Gaussian.
    step: float


@kernel
def evaluate(
    sigma0: float, w: float, theta: Complexes, c: Complexes, tau: Floats, goal: Floats, fineness: float
) -> tuple[Complexes, Floats]:
    """H and its estimated error, shaped (z, τ), from the scaled θ and c at each z and ascending τ.

    One table over (z, μ) serves every τ. Work on a z stops, with an infinite error, once cancellation has put its
    `goal` out of reach for every τ. A `fineness` above 1 shortens the step, which gives an independent second sum.
    """
    values = np.zeros((theta.size, tau.size), np.complex128)
    errors = np.zeros((theta.size, tau.size))
    for index in range(theta.size):
        at = _point(sigma0, w, theta[index], c[index], tau[-1], fineness)
        value, error = values[index], errors[index]
        if math.isfinite(abs(at.log_front)) and cmath.sqrt(at.x).real > 0 and abs(at.p) < _MAX_POLES:
            for family in range(1 if at.t == 1 else 0, 2):
                _add_poles(at, family == 0, tau, value, error)
            if at.t != 0:
                _add_continuum(at, tau, goal[index], value, error)
        else:
            error[:] = math.inf
        for column in range(tau.size):
            if not math.isfinite(error[column] + abs(value[column])):
                value[column], error[column] = 0, math.inf
    return values, errors


@inner_kernel
def _point(sigma0: float, w: float, theta: complex, c: complex, tau: float, fineness: float) -> _Point:
    root = cmath.sqrt(theta * theta + 4 * c) if c != 0 else theta * math.copysign(1, theta.real)
    if root == 0:  # A branch point, where the formula has only a limit.
        root = complex(math.nan)
    # Of the two forms of γ, take the one that does not cancel.
    decay = 2 * c / (root + theta) if abs(root + theta) > abs(root - theta) else (root - theta) / 2
    t = decay / root
    w_whole = np.rint(w)
    w_part = w - w_whole if abs(w - w_whole) > _NUDGE else _NUDGE
    psi_whole = np.rint(w * t.real)
    psi_part = (w_whole * t - psi_whole) + w_part * t
    m, psi, x = (w - 1) / 2, psi_whole + psi_part, root * sigma0
    log_x = cmath.log(x)
    # exp(−ν²τ) times an oscillation of frequency f aliases as exp(−(2π/h − f)²/4τ). Here f is |log x|, from U, plus
    # a margin for the gamma functions, which is checked against multiple precision in the tests.
    frequency = abs(log_x.real) + 8
    step = 2 * math.pi / ((2 * math.sqrt(_ALIASING_EXPONENT * tau) + frequency) * fineness)
    return _Point(
        w_whole, w_part, psi_whole, psi_part, m, psi - m, t, x, log_x, -decay * sigma0 - psi * log_x, frequency, step
    )


@inner_kernel
def _add_continuum(at: _Point, tau: Floats, goal: float, value: Complexes, error: Floats) -> None:
    log_gamma_psi, psi_divisor = gamma(spread(at.psi_whole), spread(at.psi_part))
    peak = 0.0
    for first in range(0, _MAX_NODES, WIDTH):
        nu = (counting() + (first + 0.5)) * at.step
        slowest = -(nu * nu + at.m * at.m) * tau[0]
        term, term_error, envelope = _continuum_terms(at, nu, slowest, log_gamma_psi, psi_divisor)
        least_error = math.inf
        for column in range(tau.size):
            exponent = (nu * nu + at.m * at.m) * (tau[0] - tau[column])
            damping = exp(exponent)
            value[column] += total(term * damping)
            error[column] += total((term_error - EPSILON * exponent * size(term)) * damping)
            least_error = min(least_error, error[column])
        if not least_error < goal:
            break
        # The integrand may peak as late as ν = |Im ψ|, and a power of ν of about −|Re ψ| may make it dip and rise
        # again until the Gaussian outweighs that. Past both, its envelope falls faster than a geometric series.
        reached = (first + WIDTH - 2) * at.step
        gaussian = reached * reached * tau[0]
        past_peak = gaussian > 64 or (reached > abs(at.p.imag) + 1 and gaussian > 4 + abs(at.psi_whole))
        tail, peak = _tail(envelope, at.step * math.sqrt(tau[0]), peak)
        if past_peak and tail <= max(error[0], goal / 16):
            for column in range(tau.size):
                error[column] += tail * math.exp((reached * reached + at.m * at.m) * (tau[0] - tau[column]))
            return
    error[:] = math.inf


@inner_kernel
def _tail(envelope: Lanes, gaussian_step: float, peak: float) -> tuple[float, float]:
    """The sum of the terms beyond these, infinite until they have clearly begun to fall, and the largest term so far.

    The envelope is good to a factor of 2 or so. Only a fall by 4 is therefore trusted to go on; after a slower one,
    the terms are taken to last for the Gaussian's whole width.
    """
    last = total(if_less(counting(), WIDTH - 2.5, 0.0, envelope))
    before = total(if_less(fabs(counting() - (WIDTH - 3.5)), 1.0, envelope, 0.0))
    peak = max(peak, total(envelope))
    if last > peak / 1000:
        return math.inf, peak
    return last * (max(4 * last / before, 1 / 64) if 4 * last < before else 1 + 1 / gaussian_step), peak


@inner_kernel
def _continuum_terms(
    at: _Point, nu: Lanes, exponent: Lanes, log_gamma_psi: Lanes, psi_divisor: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """(h/2π) exp(−γσ₀) g(iν), its error and its envelope, where `exponent` is (μ² − m²)τ."""
    mu, zero = pair(0.0, nu), spread(0.0)
    log_m, m_divisor = gamma(zero, at.m + mu)
    log_plus, plus_divisor = gamma(zero, at.p + mu)
    log_minus, minus_divisor = gamma(zero, at.p - mu)
    # 1/(Γ(2iν) Γ(−2iν)) = 2ν sinh(2πν)/π, with its growth kept in the logarithm.
    logarithm = at.log_front + exponent + 2 * log_m.real + 2 * math.pi * nu
    factor = nu * (1 - exp(-4 * math.pi * nu)) * (at.step / (2 * math.pi**2))
    factor /= m_divisor.real * m_divisor.real + m_divisor.imag * m_divisor.imag
    if at.t == 1:  # Gauss's sum: F cancels three of the gamma functions.
        logarithm -= log_plus + log_minus
        f, f_error = factor * plus_divisor * minus_divisor, zero
    else:
        logarithm -= log_gamma_psi
        f, f_error = gauss(at.m, nu, at.psi_whole, at.psi_part, at.t)
        f, f_error = f * psi_divisor * factor, f_error * size(psi_divisor) * factor
    # Kummer's series cancel by about exp(|x|) at small ν, and less as ν grows; Miller's algorithm is the reverse.
    lowest_nu = total(nu) / WIDTH - 3.5 * at.step
    if abs(at.x * (at.x / 8 + at.p - 0.5)) < 3 + 4 * lowest_nu:
        log_two, two_divisor = gamma(zero, 2 * mu)
        logarithm += at.x / 2 + at.p * at.log_x
        plus = complex_exp(logarithm + log_plus + pair(log_two.real, -log_two.imag) + mu * at.log_x)
        plus /= plus_divisor * pair(two_divisor.real, -two_divisor.imag)
        minus = complex_exp(logarithm + log_minus + log_two - mu * at.log_x) / (minus_divisor * two_divisor)
        rising, rising_error = kummer(at.p, mu, at.x)
        falling, falling_error = kummer(at.p, -mu, at.x)
        u, u_size = plus * rising + minus * falling, size(plus * rising) + size(minus * falling)
        u_error, u_envelope = size(plus) * rising_error + size(minus) * falling_error, u_size
    else:
        scale = complex_exp(logarithm + log_plus + log_minus) / plus_divisor / minus_divisor
        if total(size(scale)) == 0:  # exp(−m²τ) has underflowed, as it does at long maturity.
            return scale, zero, zero
        u, u_error, u_envelope = tricomi(at.p, mu, at.x)
        u, u_error, u_envelope = u * scale, u_error * size(scale), u_envelope * size(scale)
        u_size = size(u)
    # A logarithm's absolute rounding error is a relative error of its exponential.
    logarithms = size(logarithm) + size(log_plus) + size(log_minus) + 2 * size(log_m) + abs(at.log_front)
    logarithms += nu * at.frequency
    return (
        u * f,
        (u_error + EPSILON * logarithms * u_size) * size(f) + (u_size + u_error) * f_error,
        u_envelope * size(f),
    )


@inner_kernel
def _add_poles(at: _Point, discrete: bool, tau: Floats, value: Complexes, error: Floats) -> None:
    """One family of poles, μ = −p − n if `discrete`, else μ = −m − n.

    Left of the axis the weight falls like exp(2πμ/h), while the residues grow about as fast as g turns. Poles count
    until the product is negligible, or until exp(μ²τ) starts to outgrow the weight.
    """
    own = at.p if discrete else complex(at.m)
    negligible = -(_ALIASING_EXPONENT + 8) / (2 * math.pi / at.step - at.frequency + 4)
    leftmost = max(negligible, -math.pi / (at.step * tau[-1]))
    for first in range(0, math.ceil(-own.real - leftmost), WIDTH):
        n = counting() + first
        n = if_less(n, -own.real - leftmost, n, first)
        counted = if_less(counting() + first, -own.real - leftmost, 1.0, 0.0)
        mu = -own - n
        logarithm, factor, factor_error = _residues(at, discrete, n, mu)
        turn = mu * (2 * math.pi / at.step)
        logarithm += if_less(mu.real, 0.0, turn, 0.0)
        weight = counted / (1 + complex_exp(if_less(mu.real, 0.0, turn, -turn)))
        # A pole next to a node of the midpoint rule makes both terms large and sensitive.
        sensitivity = (
            size(logarithm)
            + abs(at.log_front)
            + 4 * size(mu) * (2 + abs(at.log_x))
            + 40
            + if_less(size(weight), 2.0, 0.0, size(turn * weight))
        )
        rate = (n + at.psi_whole + at.psi_part) * (n + at.p - at.m) if discrete else pair(n * (n + 2 * at.m), 0.0)
        for column in range(tau.size):
            scale = complex_exp(logarithm + rate * tau[column]) * weight
            value[column] += total(scale * factor)
            rounding = EPSILON * (sensitivity + size(rate) * tau[column])
            error[column] += total(size(scale) * (factor_error + rounding * size(factor)))


@inner_kernel
def _residues(at: _Point, discrete: bool, n: Lanes, mu: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """exp(−γσ₀) Res g without its time factor, as exp(logarithm)·factor, and the error of the factor.

    With (own, other) = (p, m) or (m, p), the residue at μ = −own − n is

        2μ Γ(other + μ)/Γ(2μ + n + 1) · x^(μ−m) U · (ψ)ₙ F(−n, 2·own + n; ψ; t)/n!,

    times (1 − t)^(ψ−2m) in the discrete family, by Euler's transformation.
    """
    twice_whole, twice_part = at.w_whole - 1, complex(at.w_part)  # 2·own
    gap_whole, gap_part = at.psi_whole - twice_whole, at.psi_part - twice_part  # other − own
    if discrete:
        twice_whole, twice_part = 2 * at.psi_whole - twice_whole, 2 * at.psi_part - twice_part
        gap_whole, gap_part = -gap_whole, -gap_part
    log_below, below_divisor = gamma(1 - twice_whole - n, spread(-twice_part))
    logarithm = at.log_front - log_below
    factor = -(twice_whole + 2 * n + twice_part) * below_divisor
    if discrete:
        u, u_error = _terminating_tricomi(n, twice_whole + n, twice_part, at.x)
        logarithm += (at.p - at.m) * cmath.log(1 - at.t)
    else:
        u, u_error, _ = tricomi(at.p, mu, at.x)
    if at.t == 1:  # Gauss's sum leaves only the 1/n!.
        log_factorial, factorial_divisor = gamma(n + 1, spread(0j))
        logarithm -= log_factorial
        f, f_error = factorial_divisor, spread(0.0)
    else:
        log_above, above_divisor = gamma(gap_whole - n, spread(gap_part))
        logarithm += log_above
        factor /= above_divisor
        f, f_error = _terminating_gauss(at, n, twice_whole + n, twice_part)
    return logarithm, factor * u * f, size(factor) * (u_error * size(f) + (size(u) + u_error) * f_error)


@inner_kernel
def _terminating_tricomi(n: Lanes, b_whole: Lanes, b_part: complex, x: complex) -> tuple[Lanes, Lanes]:
    """₂F₀(−n, b;; −1/x), which is x^a U(a, 1 + 2μ, x) at a = −n, and its error."""
    term = spread(1.0 + 0j)
    value, magnitude, i = term, spread(1.0), 0
    while any_less(spread(i), n):
        term *= (n - i) * (b_whole + i + b_part) * (1 / (x * (i + 1)))
        value, magnitude, i = value + term, magnitude + size(term), i + 1
    return value, (2 + n / 2) * EPSILON * magnitude


@inner_kernel
def _terminating_gauss(at: _Point, n: Lanes, b_whole: Lanes, b_part: complex) -> tuple[Lanes, Lanes]:
    """(ψ)ₙ F(−n, b; ψ; t)/n! and its error, summed with no division by ψ + i, which may vanish."""
    term = spread(1.0 + 0j)
    value, magnitude, i = term, spread(1.0), 0
    while any_less(spread(i), n):
        term *= (i - n) * (b_whole + i + b_part) * (at.t / (i + 1) ** 2)
        rise = if_less(i, n, (at.psi_whole + i + at.psi_part) / (i + 1), 1.0)
        value = value * rise + term
        magnitude = magnitude * if_less(i, n, abs(at.psi_whole + i + at.psi_part) / (i + 1), 1.0) + size(term)
        i += 1
    return value, (2 + n / 2) * EPSILON * magnitude
