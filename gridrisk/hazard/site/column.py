"""One-dimensional site response: vertical SH waves in damped, flat layers over a half-space.

This is G(T) of Taniguchi and Iida 1986. Unless stated otherwise, a ratio is of the surface to the
outcropping half-space, whose motion is twice the incident wave. docs/methods/site-response.md has
the method.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridrisk.core.jit import kernel, thread_map
from gridrisk.hazard.site.soil import GRAVITY_M_S2, ROCK, Profiles
from gridrisk.hazard.spectra import random_vibration
from gridrisk.hazard.spectra.strong_motion import PERIODS_S, vs30_amplification

# Past this peak strain the equivalent-linear method damps short periods far too much, and would
# make the softest ground look the safest. Soil is therefore not softened any further.
TRUSTED_STRAIN_PCT = 0.2

_EFFECTIVE_STRAIN = 0.65
_TOLERANCE = 0.005
_MOST_ITERATIONS = 40
_ATMOSPHERE_KPA = 101.325
_MEAN_STRESS = 2 / 3  # of the vertical, at rest with K0 = 0.5
_SERIES = np.array([1 / math.factorial(k) for k in range(12)])
_BLOCK = 256


class Response(NamedTuple):
    """The ratio of response spectra as (mesh, period), and the peak strain in any layer.

    The strain is NaN for a linear analysis.
    """

    ratio: NDArray[np.float64]
    strain_pct: NDArray[np.float64]


def transfer(
    profiles: Profiles, index: ArrayLike, frequency_hz: ArrayLike, within: bool = False
) -> NDArray[np.float64]:
    """Compute the linear transfer function, as (mesh, frequency). A negative index gives NaN.

    With `within`, the ratio is to the motion at the top of the half-space under the soil. The peaks
    are too sharp to multiply a response spectrum by: use `response` for that.
    """
    numbers = profiles.checked(index)
    omega = 2 * np.pi * np.array(frequency_hz, float, ndmin=1)
    out = np.full((len(numbers), len(omega)), np.nan)
    layers = profiles.layers.copy() if within else profiles.layers
    if within:  # the soil cannot move a rigid base, whose within motion is thus its outcrop motion
        layers["density_t_m3"][profiles.start[1:] - 1] = np.inf

    def run(first: int) -> None:
        part = slice(first, first + _BLOCK)
        _transfer(layers, profiles.start, numbers[part], omega, out[part])

    thread_map(run, range(0, len(numbers), _BLOCK))
    return out


def response(
    profiles: Profiles,
    index: ArrayLike,
    periods_s: ArrayLike,
    outcrop_sa_gal: ArrayLike,
    nonlinear: bool = False,
) -> Response:
    """Compute the factor by which the soil multiplies each mesh's 5 %-damped response spectrum.

    `outcrop_sa_gal` is (mesh, period), or one spectrum for all: the acceleration spectrum on an
    outcrop of the profile's own half-space. That is seldom the rock of a bedrock spectrum, so first
    bring the spectrum to a Vs30 of `profiles.base_vs_m_s[index]`, with no nonlinear term.
    `nonlinear` selects the equivalent-linear method. A negative index or a NaN gives NaN.
    """
    numbers = profiles.checked(index)
    periods = np.asarray(periods_s, float)
    spectra = np.broadcast_to(np.asarray(outcrop_sa_gal, float), (len(numbers), len(periods)))
    oscillators = random_vibration.Oscillators(periods)
    omega = 2 * np.pi * random_vibration.FREQUENCY_HZ
    layers, start, reference = _sublayers(profiles)
    result = Response(np.full(spectra.shape, np.nan), np.full(len(numbers), np.nan))

    # Meshes on one profile go together, because in linear soil they share its amplification.
    known = np.flatnonzero((numbers >= 0) & np.isfinite(spectra).all(1))
    known = known[np.argsort(numbers[known], kind="stable")]

    def run(first: int) -> None:
        part = known[first : first + _BLOCK]
        power = oscillators.power(spectra[part])
        gain = np.empty_like(power)
        if nonlinear:
            strain = np.empty(len(part))
            _softened(layers, start, reference, numbers[part], omega, power, gain, strain)
            result.strain_pct[part] = 100 * strain
        else:
            distinct, which = np.unique(numbers[part], return_inverse=True)
            _transfer(profiles.layers, profiles.start, distinct, omega, gain)
            gain = gain[which] ** 2
        result.ratio[part] = oscillators.spectrum(power * gain) / oscillators.spectrum(power)

    thread_map(run, range(0, len(known), _BLOCK))
    return result


def over_bedrock(
    profiles: Profiles, index: ArrayLike, bedrock_gal: np.ndarray, nonlinear: bool = False
) -> Response:
    """Do as `response` does for spectra on the bedrock of `strong_motion`, and at its periods."""
    base = vs30_amplification(profiles.base_vs_m_s[profiles.checked(index)])
    flat = response(profiles, index, PERIODS_S, bedrock_gal * base, nonlinear)
    return flat._replace(ratio=base * flat.ratio)


def _sublayers(profiles: Profiles) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut layers until each has one strain; return them, their offsets and reference strains."""
    whole = profiles.layers
    soft = np.isfinite(whole["bottom_m"]) & (whole["kind"] != ROCK)
    thickness = np.where(soft, whole["bottom_m"] - whole["top_m"], 0.0)
    parts = np.ceil(thickness / np.maximum(2.0, 0.1 * whole["top_m"])).clip(1, 50).astype(np.int64)
    first = np.append(0, np.cumsum(parts))
    layers, step = np.repeat(whole, parts), np.repeat(thickness / parts, parts)
    layers["top_m"] += step * (np.arange(len(layers)) - np.repeat(first[:-1], parts))
    layers["bottom_m"] = np.where(step > 0, layers["top_m"] + step, layers["bottom_m"])
    start = first[profiles.start]
    return layers, start, _reference_strains(layers, start, profiles.water_table_m)


@kernel
def _reference_strains(layers: np.ndarray, start: np.ndarray, water_m: np.ndarray) -> np.ndarray:
    """Return the strain that halves each modulus (Darendeli 2001, OCR 1), or inf if linear."""
    strains = np.full(len(layers), np.inf)
    for profile in range(len(water_m)):
        above = 0.0
        for number in range(start[profile], start[profile + 1] - 1):
            layer = layers[number]
            mass = layer["density_t_m3"] * (layer["bottom_m"] - layer["top_m"])
            head = max((layer["top_m"] + layer["bottom_m"]) / 2 - water_m[profile], 0.0)
            mean_kpa = max(_MEAN_STRESS * GRAVITY_M_S2 * (above + mass / 2 - head), 1.0)
            above += mass
            if layer["kind"] != ROCK:
                plasticity = layer["plasticity_index"] if layer["plasticity_index"] > 0 else 0.0
                confinement = (mean_kpa / _ATMOSPHERE_KPA) ** 0.3483
                strains[number] = (0.0352 + 0.0010 * plasticity) * confinement / 100
    return strains


@kernel
def degraded(strain: float) -> tuple[float, float]:
    """Return G/Gmax and the added damping at a multiple of the reference strain (Darendeli)."""
    if strain < 1e-4:
        return 1.0, 0.0
    a = 0.919
    modulus = 1 / (1 + strain**a)
    # The fitted damping falls again past this strain, and soil's does not.
    x = min(strain, 55.0)
    masing_pct = 100 / math.pi * (4 * (x - math.log1p(x)) * (1 + x) / x**2 - 2)
    adjusted_pct = (
        (-1.1143 * a**2 + 1.8618 * a + 0.2523) * masing_pct
        + (0.0805 * a**2 - 0.0710 * a - 0.0095) * masing_pct**2
        + (-0.0005 * a**2 + 0.0002 * a + 0.0003) * masing_pct**3
    )
    ten_cycles = 0.6329 - 0.0057 * math.log(10)
    return modulus, ten_cycles * (1 + x**a) ** -0.1 * adjusted_pct / 100


@kernel
def _delay(
    seconds: complex, omega: np.ndarray, highest: float, re: np.ndarray, im: np.ndarray
) -> None:
    """Compute exp(-i omega seconds) to 1e-7, by a short series and repeated squaring.

    Unlike calls to exp, sin and cos, these loops compile to vector instructions.
    """
    phase, decay, squarings = -seconds.real, seconds.imag, 0
    while (abs(phase) + abs(decay)) * highest > 1:
        phase, decay, squarings = 0.5 * phase, 0.5 * decay, squarings + 1
    for f in range(len(omega)):
        x, y = phase * omega[f], decay * omega[f]
        cos, sin, size = _SERIES[10], _SERIES[11], _SERIES[8]
        for k in range(8, -1, -2):
            cos = _SERIES[k] - x * x * cos
            sin = _SERIES[k + 1] - x * x * sin
        for k in range(7, -1, -1):
            size = _SERIES[k] + y * size
        re[f], im[f] = size * cos, size * sin * x
    for _ in range(squarings):
        for f in range(len(omega)):
            re[f], im[f] = re[f] * re[f] - im[f] * im[f], 2 * re[f] * im[f]


@kernel
def _reflect(
    layers: np.ndarray, velocity: np.ndarray, omega: np.ndarray, shear: np.ndarray, gain: np.ndarray
) -> None:
    """Propagate waves through one column, and write the squared amplification into `gain`.

    If `shear` has a row for each layer, it receives the squared strain at mid-layer per unit of
    outcrop velocity, times 4 Vs². The upgoing and downgoing waves are carried from the surface down
    without the factor that damping grows by, which would overflow in a thick layer; `loss` keeps
    its inverse.
    """
    size, count, highest = len(omega), len(layers) - 1, np.abs(omega).max()
    up_re, up_im, down_re, down_im = np.ones(size), np.zeros(size), np.ones(size), np.zeros(size)
    re, im, loss = np.empty(size), np.empty(size), np.empty((count, size))
    for j in range(count):
        _delay((layers[j]["bottom_m"] - layers[j]["top_m"]) / velocity[j], omega, highest, re, im)
        contrast = layers[j]["density_t_m3"] / layers[j + 1]["density_t_m3"]
        half = 0.5 * contrast * velocity[j] / velocity[j + 1]
        kept = loss[j]
        for f in range(size):
            kept[f] = re[f] * re[f] + im[f] * im[f]
        if len(shear):
            row = shear[j]
            for f in range(size):
                x = up_re[f] - down_re[f] * re[f] + down_im[f] * im[f]
                y = up_im[f] - down_re[f] * im[f] - down_im[f] * re[f]
                row[f] = (x * x + y * y) * math.sqrt(kept[f])
        for f in range(size):
            trip = complex(re[f] * re[f] - im[f] * im[f], 2 * re[f] * im[f])
            up, down = complex(up_re[f], up_im[f]), complex(down_re[f], down_im[f]) * trip
            x, y, stress = 0.5 * (up + down).real, 0.5 * (up + down).imag, half * (up - down)
            up_re[f], up_im[f] = x + stress.real, y + stress.imag
            down_re[f], down_im[f] = x - stress.real, y - stress.imag
    for f in range(size):
        gain[f] = 1 / (up_re[f] * up_re[f] + up_im[f] * up_im[f])
    for j in range(count - 1, -1, -1):
        if len(shear):
            row = shear[j]
            for f in range(size):
                row[f] *= gain[f]
        kept = loss[j]
        for f in range(size):
            gain[f] *= kept[f]


@kernel
def _damped(vs_m_s: float, damping: float) -> complex:
    """Return the complex velocity of the damped shear modulus G (√(1 − 4D²) + 2iD)."""
    loss = min(2 * damping, 1.0)
    return vs_m_s * cmath.sqrt(complex(math.sqrt(1 - loss * loss), loss))


@kernel
def _velocities(layers: np.ndarray) -> np.ndarray:
    return np.array([_damped(layer["vs_m_s"], layer["damping"]) for layer in layers])


@kernel
def _transfer(
    layers: np.ndarray, start: np.ndarray, index: np.ndarray, omega: np.ndarray, out: np.ndarray
) -> None:
    no_strains = np.empty((0, 0))
    for mesh, profile in enumerate(index):
        if profile >= 0:
            column, row = layers[start[profile] : start[profile + 1]], out[mesh]
            _reflect(column, _velocities(column), omega, no_strains, row)
            np.sqrt(row, row)


@kernel
def _softened(
    layers: np.ndarray,
    start: np.ndarray,
    reference: np.ndarray,
    index: np.ndarray,
    omega: np.ndarray,
    power_gal2: np.ndarray,
    gain: np.ndarray,
    peak_strain: np.ndarray,
) -> None:
    """Run the equivalent-linear method: soften each layer to its strain until Vs settles."""
    for mesh, profile in enumerate(index):
        column = layers[start[profile] : start[profile + 1]]
        velocity, shear = _velocities(column), np.empty((len(column) - 1, len(omega)))
        velocity_power = 1e-4 * power_gal2[mesh] / omega**2
        for _ in range(_MOST_ITERATIONS):
            _reflect(column, velocity, omega, shear, gain[mesh])
            change = peak_strain[mesh] = 0.0
            for j in range(len(shear)):
                squared = 0.0
                for f in range(len(omega)):
                    squared += shear[j, f] * velocity_power[f]
                strain = math.sqrt(squared) / (2 * abs(velocity[j]))
                peak_strain[mesh] = max(peak_strain[mesh], strain)
                effective = _EFFECTIVE_STRAIN * min(strain, TRUSTED_STRAIN_PCT / 100)
                modulus, added = degraded(effective / reference[start[profile] + j])
                softened = column[j]["vs_m_s"] * math.sqrt(modulus)
                change = max(change, abs(softened / abs(velocity[j]) - 1))
                velocity[j] = _damped(softened, column[j]["damping"] + added)
            if change < _TOLERANCE:
                break
