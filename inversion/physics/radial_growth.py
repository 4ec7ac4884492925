"""The compiled model of a radial hydraulic fracture: one equation for its fluid front, stepped through time.

A penny-shaped crack of radius a that holds the volume V has the mean net pressure p = 3 E′ V / (16 a³). At rest that is
the pressure p_K which the toughness allows. Motion and leak-off add to it, in the way that the tip asymptotes of
Garagash, Detournay and Adachi (2011) prescribe:

    p⁴ = (p_K³ + μ′ E′² ȧ / (Λ a))^(4/3) + c μ′ E′³ g / a,    where g is the mean velocity of leak-off.

The tip lies ahead of the fluid where the viscous fall of pressure uses up the least stress. docs/growth.md says which
constants come from exact limits, and which were fitted to a solver of the full equations.
"""

import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.common.compiled import compiled, inlined

MODULUS, TOUGHNESS, VISCOSITY, LEAK_OFF, STRESS, NOTCH, WELL, HARDENING, REFERENCE, WALL, HAS_LAG = range(11)
"""The places in `rock`: E′, K_Ic, μ′, Carter's C, the least stress, and two radii.

Then the toughness's exponent with the
radius at which K_Ic holds, the radius at which the tables of the wall end, and 1 if the fluid may lag.
"""
RADIUS, FLUID_RADIUS, OPEN_RADIUS, VOLUME, ENTERED, INLET, ENTRY_LOSS, UPSTREAM, TOUGH_SHARE, SLOW_LOSS = range(10)
"""The rows of a history. INLET includes ENTRY_LOSS, and TOUGH_SHARE is p_K³ / p³ while the fracture grows.

SLOW_LOSS is the entry loss as the fracture's interior feels it, which follows a change of the rate with a delay.
"""
MOBILITY = 2.636
"""Λ, which makes the radius of a viscosity-dominated fracture exact (Savitski and Detournay 2002)."""
LOG_TIP, CUBE_ROOT_TIP, LAG_OVER_CUTOFF = 0.2033, 1.76, 12.85
"""These make the pressure near the tip that of the toughness and the viscosity asymptotes, and a small lag without
toughness that of Garagash and Detournay (2000).
"""
FITTED = np.array(
    [0.097, 0.011, -0.51, -0.263, 0.261, -2.092, 6.097, -1.649, 0.111, 0.161, 0.246, 0.018, 1.087, 0.166, 1.081]
)
"""The constants that were fitted to the full solver. The next lines name their places."""
SUCTION, CLOSING, LAG_DRAG, TOUGH_DRAG, FEEDING, PATCH, SATURATION, CUTOFF_TOUGH = range(8)
PEAKED, PEAKED_BY_LAG, FRONT_FLOW, LEAK_FLOW, LAG_PRESSURE, SLOW_SHARE, SLOW_TIME = range(8, 15)
PRECISION, MOST_ITERATIONS = 1e-10, 60
SMALLEST_LOG_LAG, LARGEST_LOG_LAG = -14.0, 4.0


@inlined
def _wall_factors(radius: float, rock: Floats, wall: Floats) -> tuple[float, float]:
    """Return the factors by which free faces raise the stress intensity and the volume."""
    place = min(radius / rock[WALL], 1.0) * (wall.shape[1] - 1)
    low = min(int(place), wall.shape[1] - 2)
    share = place - low
    return wall[0, low] + share * (wall[0, low + 1] - wall[0, low]), wall[1, low] + share * (
        wall[1, low + 1] - wall[1, low]
    )


@inlined
def _patch_volume(fraction: float) -> float:
    """Return the volume under a central patch of uniform pressure, relative to that of a crack loaded all over."""
    return 2 - 3 * fraction**2 + 2 * fraction**3 - 2 * math.sqrt(1 - fraction**2) ** 3


@compiled
def _demand(
    radius: float, step: Floats, rock: Floats, wall: Floats, fitted: Floats
) -> tuple[float, float, float, float]:
    """Return, for a fluid front at this radius, the volume, p_K, the viscous term of p³, and the step's leak-off.

    `step` holds the last radius, the time step, the leak-off of the old area, the fluid's fraction, a factor on
    the viscous drag, the volume that enters, and the volume that is available.
    """
    last, dt, old_leak, fraction, drag = step[0], step[1], step[2], step[3], step[4]
    intensity, swelling = _wall_factors(radius / fraction, rock, wall)
    toughness = rock[TOUGHNESS]
    if rock[HARDENING]:
        toughness *= (radius / fraction / rock[REFERENCE]) ** rock[HARDENING]
    tough = toughness * math.sqrt(math.pi / radius) / 2 / intensity
    # The radius to the power 9/4 grows almost steadily at a steady rate, so the speed is taken from that.
    shrunk = last / radius
    speed = radius * (1 - shrunk * shrunk * math.sqrt(math.sqrt(shrunk))) / (2.25 * dt)
    resistance = rock[VISCOSITY] * (rock[MODULUS] / swelling) ** 2 / radius
    leak = old_leak + 8 / 3 * rock[LEAK_OFF] * math.pi * (radius * radius - last * last) * math.sqrt(dt)
    # Fluid that comes all the way from the well meets more drag than fluid that only spreads.
    feeding = min(max(step[5], 0.0) / (2.25 * step[6] * speed * dt / radius + leak + 1e-300), 2.0)
    viscous = resistance * speed / MOBILITY * (1 + fitted[FEEDING] * (feeding - 1))
    suction = fitted[SUCTION] * resistance * rock[MODULUS] * leak / (dt * math.pi * radius * radius)
    cube = tough**3 + drag * viscous
    pressure = math.sqrt(math.sqrt(cube * np.cbrt(cube) + drag * suction))
    return 16 * radius**3 * swelling * pressure / (3 * rock[MODULUS]), tough, viscous, leak


@compiled
def _front(available: float, step: Floats, rock: Floats, wall: Floats, fitted: Floats) -> float:
    """Return the fluid's radius at which the fracture holds and loses just the available volume."""
    low: float = step[0]
    needed, _, _, leak = _demand(low, step, rock, wall, fitted)
    at_low = available - needed - leak
    if at_low <= 0:
        return low
    high, at_high, reach = low, at_low, 0.03
    while at_high > 0:
        low, at_low, high, reach = high, at_high, high * (1 + reach), 3 * reach
        needed, _, _, leak = _demand(high, step, rock, wall, fitted)
        at_high = available - needed - leak
    # This is the Illinois form of the rule of false position. `high` is always the latest trial.
    for _ in range(MOST_ITERATIONS):
        trial = (low * at_high - high * at_low) / (at_high - at_low)
        needed, _, _, leak = _demand(trial, step, rock, wall, fitted)
        at_trial = available - needed - leak
        low, at_low = (high, at_high) if at_trial * at_high < 0 else (low, at_low / 2)
        high, at_high = trial, at_trial
        if abs(at_trial) < 100 * PRECISION * available:
            break
    return high


@inlined
def _lag_balance(log_lag: float, share: float, stress: float, fitted: Floats) -> float:
    """Return by how much the fluid's load exceeds what the tip can bear, in units of p. It falls as the lag grows."""
    lag, tough = math.exp(log_lag), np.cbrt(share)
    fraction, cutoff = (
        1 / (1 + lag),
        lag / (LAG_OVER_CUTOFF * math.exp(fitted[CUTOFF_TOUGH] * tough) + fitted[SATURATION] * lag),
    )
    rise = (1 / np.cbrt(cutoff) - 1) / np.cbrt(share + CUBE_ROOT_TIP * (1 - share)) ** 2
    fall = 3 * LOG_TIP * (math.log1p(tough * tough * rise) / (tough * tough) if tough > 1e-4 else rise)
    patch = fraction * (1 - math.sqrt(1 - fraction**2)) / _patch_volume(fraction) * (1 + fitted[PATCH] * (1 - share))
    return float(fraction**2 * (patch + (1 - share) * fall) - stress - tough * math.sqrt(fraction))


@compiled
def _fluid_fraction(share: float, stress: float, fitted: Floats) -> float:
    """Return the fluid's radius over the tip's, for the toughness's share of p³ and the least stress over p."""
    low, high = SMALLEST_LOG_LAG, LARGEST_LOG_LAG
    at_low, at_high = _lag_balance(low, share, stress, fitted), _lag_balance(high, share, stress, fitted)
    if at_low <= 0 or at_high >= 0:
        return 1.0 if at_low <= 0 else 1 / (1 + math.exp(high))
    for iteration in range(MOST_ITERATIONS):
        trial = (low + high) / 2 if iteration < 3 else (low * at_high - high * at_low) / (at_high - at_low)
        at_trial = _lag_balance(trial, share, stress, fitted)
        low, at_low = (high, at_high) if at_trial * at_high < 0 else (low, at_low / (1 if iteration < 3 else 2))
        high, at_high = trial, at_trial
        if abs(at_trial) < 1e-7 * (1 + stress):
            break
    return 1 / (1 + math.exp(high))


@compiled
def _advance(gain: float, old: Floats, new: Floats, step: Floats, rock: Floats, wall: Floats, fitted: Floats) -> None:
    """Fill `new` with the state after this volume has entered in one step."""
    available, dt = max(old[VOLUME] + gain, 0.0), step[1]
    step[5], step[6] = gain, available
    fluid = _front(available, step, rock, wall, fitted)
    _, tough, viscous, leak = _demand(fluid, step, rock, wall, fitted)
    is_growing, tip, share = fluid > step[0], old[RADIUS], old[TOUGH_SHARE]
    lost = leak if is_growing else min(leak * (old[OPEN_RADIUS] / fluid) ** 2, available)
    if is_growing:
        share = tough**3 / (tough**3 + viscous)
        fraction = _fluid_fraction(share, rock[STRESS] / np.cbrt(tough**3 + viscous), fitted) if rock[HAS_LAG] else 1.0
        tip = max(tip, fluid / fraction)
    volume, fraction, swelling = available - lost, fluid / tip, _wall_factors(tip, rock, wall)[1]
    net, opened = 3 * rock[MODULUS] * volume / (16 * fluid**3 * swelling), fluid
    # The tip closes when the fracture is too narrow to feed its own leak-off. It then recedes at that pressure.
    closing = (fitted[CLOSING] * rock[VISCOSITY] * rock[MODULUS] ** 3 * leak / (dt * math.pi * fluid**3)) ** 0.25
    if net < closing and not is_growing:
        opened = fluid * np.cbrt(net / closing)
        net = closing * min(opened / (2 * rock[WELL]), 1.0)
    dry = (1 - fraction**2) ** 1.5
    mean = (
        (net * fraction**3 + rock[STRESS] * (1 - dry))
        / _patch_volume(fraction)
        * (1 + fitted[LAG_PRESSURE] * (1 - fraction))
    )
    entry = slow = 0.0
    if tip > rock[NOTCH] and opened > rock[WELL] and volume > 1e-18 * opened**3:
        peaked = 1 + fitted[PEAKED] * (1 - share) * is_growing + fitted[PEAKED_BY_LAG] * (1 - fraction)
        width, hole = 1.5 * peaked * volume / (math.pi * opened**2), rock[WELL] / opened
        rim = math.sqrt(1 - hole**2)
        spreading = fitted[FRONT_FLOW] * 2 * volume * (1 - step[0] / fluid) + fitted[LEAK_FLOW] * lost
        flow = gain * (math.log((1 + rim) / hole) - rim - rim**3 / 3) + spreading * rim**3
        entry = rock[VISCOSITY] * flow / (2 * math.pi * dt * width**3)
        delay = fitted[SLOW_TIME] * rock[VISCOSITY] * (opened / width) ** 3 / rock[MODULUS]
        slow = entry + (old[SLOW_LOSS] - entry) * delay / (delay + dt)
        entry += fitted[SLOW_SHARE] * (min(slow, net) - min(entry, net))
        entry = entry if is_growing else min(max(entry, -net), net)
    new[RADIUS], new[FLUID_RADIUS], new[OPEN_RADIUS], new[VOLUME] = tip, fluid, opened, volume
    new[ENTERED], new[INLET], new[ENTRY_LOSS], new[TOUGH_SHARE] = old[ENTERED] + gain, mean + entry, entry, share
    new[SLOW_LOSS] = slow


@compiled
def _through_the_line(
    pumped: float, line: Floats, old: Floats, new: Floats, step: Floats, rock: Floats, wall: Floats, fitted: Floats
) -> None:
    """Fill `new` with the state in which the line and the fracture agree on the pressure at the inlet."""
    before_valve, after_valve, valve = line[0], line[1], line[2]
    through = 1 / (1 / before_valve + valve / step[1])
    stiffness = 1 / (through + after_valve)
    unloaded = stiffness * (through * (old[UPSTREAM] + pumped / before_valve) + after_valve * old[INLET])
    # The search starts from no flow, so that it finds the state nearest to the last one.
    high, reach = 0.0, 1e-3 * (abs(pumped) + old[VOLUME]) + 1e-6 * abs(unloaded) / stiffness + 1e-30
    _advance(high, old, new, step, rock, wall, fitted)
    low, at_high = high, unloaded - new[INLET]
    at_low, reach = at_high, math.copysign(reach, at_high)
    # The pressure peaks where the front starts to move. A search that leapt over that peak would start it too early.
    full, _, _, leak = _demand(step[0], step, rock, wall, fitted)
    peak = full + leak - old[VOLUME]
    while at_high * at_low > 0 and (reach > 0 or high > -old[VOLUME]):
        low, at_low, high, reach = high, at_high, max(high + reach, -old[VOLUME]), 3 * reach
        high = peak if low < peak < high else high
        _advance(high, old, new, step, rock, wall, fitted)
        at_high = unloaded - stiffness * high - new[INLET]
    for _ in range(MOST_ITERATIONS if at_high * at_low < 0 else 0):
        trial = (low * at_high - high * at_low) / (at_high - at_low)
        _advance(trial, old, new, step, rock, wall, fitted)
        at_trial = unloaded - stiffness * trial - new[INLET]
        low, at_low = (high, at_high) if at_trial * at_high < 0 else (low, at_low / 2)
        high, at_high = trial, at_trial
        if abs(at_trial) < 1e-7 * abs(unloaded):
            break
    new[INLET] = unloaded - stiffness * high
    new[UPSTREAM] = old[UPSTREAM] + (pumped - high - after_valve * (new[INLET] - old[INLET])) / before_valve


@compiled
def grow(
    time: Floats, supplied: Floats, start: Floats, rock: Floats, line: Floats, wall: Floats, fitted: Floats
) -> Floats:
    """Return the history (times, rows) of a fracture that begins in the state `start`.

    `supplied` is the pumped volume at each time. `line` holds the compliances before and after the valve and its
    resistance. If the first is zero, the volume enters the fracture directly. `wall` (2, n) holds `_wall_factors`.
    """
    history, step = np.empty((len(time), len(start))), np.empty(7)
    history[0] = start
    # Each step wets a ring. Its leak-off at a later time is this weight times a difference of two powers of its age.
    weights, wetted, notch_wetted, leaked = np.zeros(len(time)), np.empty(len(time)), math.inf, 0.0
    for n in range(1, len(time)):
        old, new, dt = history[n - 1], history[n], time[n] - time[n - 1]
        notch_wetted = min(notch_wetted, time[n - 1]) if old[VOLUME] > 0 else notch_wetted
        total = 0.0
        if rock[LEAK_OFF]:
            for k in range(n):
                wetted[k] = (time[n] - time[k]) * math.sqrt(time[n] - time[k])
            for k in range(1, n):
                total += weights[k] * (wetted[k - 1] - wetted[k])
            total += (
                4 * rock[LEAK_OFF] * math.pi * start[FLUID_RADIUS] ** 2 * math.sqrt(max(time[n] - notch_wetted, 0.0))
            )
        lag = 1 - old[FLUID_RADIUS] / old[RADIUS]
        drag = math.exp(fitted[LAG_DRAG] * lag + fitted[TOUGH_DRAG] * np.cbrt(old[TOUGH_SHARE]))
        step[0], step[1], step[2], step[3], step[4] = old[FLUID_RADIUS], dt, max(total - leaked, 0.0), 1 - lag, drag
        if line[0]:
            _through_the_line(supplied[n] - supplied[n - 1], line, old, new, step, rock, wall, fitted)
        else:
            _advance(supplied[n] - supplied[n - 1], old, new, step, rock, wall, fitted)
            new[UPSTREAM] = new[INLET] + line[2] * (supplied[n] - supplied[n - 1]) / dt
        weights[n] = 8 / 3 * rock[LEAK_OFF] * math.pi * (new[FLUID_RADIUS] ** 2 - old[FLUID_RADIUS] ** 2) / dt
        leaked = total + weights[n] * dt * math.sqrt(dt)
    return history
