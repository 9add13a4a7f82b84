"""Every stage written straight from its equations: float64, SI units, and signals (sample, channel).

The constants are typed afresh here, so a slip in the package's defaults fails a test as well.
"""

import numpy as np
import scipy.signal
from numpy.polynomial.polynomial import polyval

RATE = 48_000
DT = 1 / RATE
SECTIONS = np.arange(99, 8, -1)  # of the 91 channels, in ascending CF
CF = 238 * (10 ** (1.8 * (1 - SECTIONS / 99)) - 0.8)
FIBERS = {"hsr": (4.5e-9, 0.0, 8.0), "msr": (4.25e-9, 2.5e-11, 9.0), "lsr": (2.75e-9, 4.2e-11, 6.0)}
Y, X, LOSS, REUPTAKE = 10.0, 66.3, 2580.0, 6580.0
REST_V = (1.974 * 0.1 - 18 * 0.06645) / (1.974 + 18)


def error(ours, expected):
    """The rms difference as a share of the expected rms."""
    return np.sqrt(np.mean((ours - expected) ** 2) / np.mean(expected**2))


def outer_middle(pressure, *, outer):
    zeros = -2 * np.pi * np.array([1e3, 1e3, 15e3, 15e3, 15e3] if outer else [])
    poles = -2 * np.pi * np.array([3e3, 3e3, 6e3, 6e3, 6e3] if outer else [])
    corner = 2 * np.pi * 1000
    gain = -corner * 70e-9 * 3.1e-6 * np.prod(poles / zeros)
    digital = scipy.signal.bilinear_zpk([0, *zeros], [-corner, *poles], gain, RATE)
    return scipy.signal.sosfilt(scipy.signal.zpk2sos(*digital), pressure)


def line(volume_velocity):
    """Mesh analysis of the circuit: M Q'' + R Q' + K Q = source, for the volume Q through each section."""
    i = np.arange(100)
    u = i / 99
    mass = 2.6748e7 * np.exp(-1.75 * u)
    hz = np.exp(polyval(u, [9.4895, -4.0254, -1.7245, 10.216, -16.471, 14.4287, -7.1653]))
    resistance = 2 * np.pi * hz * mass / np.exp(polyval(u, [1.1149, -0.911, 0.4119, -0.4461]))
    fluid = np.where(i > 0, 4.4776e5 * np.exp(0.0104198 * i), 0)
    to_apex = fluid.sum() - fluid.cumsum() + 5.5703e6  # the mass from each node on, through the helicotrema
    inverse = np.linalg.inv(np.diag(mass) + to_apex[np.maximum.outer(i, i)])
    damping, stiffness = np.diag(resistance) + 1.1666e9, np.diag((2 * np.pi * hz) ** 2 * mass)
    a = np.block([[np.zeros((100, 100)), np.eye(100)], [-inverse @ stiffness, -inverse @ damping]])
    by_slope, by_flow = (np.append(np.zeros(100), inverse @ b) for b in (to_apex, np.full(100, 1.1666e9)))
    back, forth = np.linalg.inv(np.eye(200) - a * DT / 2), np.eye(200) + a * DT / 2
    state, before, volume = np.zeros(200), 0.0, []
    for flow in volume_velocity:
        state = back @ (forth @ state + by_slope * (flow - before) + by_flow * (flow + before) * DT / 2)
        before = flow
        volume.append(state[:100])
    return (0.025 * np.array(volume) / (2.8787e-8 * np.exp(1.75 * u)))[:, SECTIONS]


def compression(x, rate=RATE, fall=lambda x: 2 / (1 + np.exp(np.minimum(x, 100)))):
    hz = np.exp(polyval(SECTIONS / 99, [9.5811, -3.6159, -1.8937, 2.6297, -1.4271])) - 145
    g, q_max, a = np.tan(np.pi * hz / rate), 5.4116 * (CF / 1000) ** 0.27, np.pi * 800 / rate
    for saturation in np.geomspace(20e-9 / (5.623 * q_max**3), 20e-9, 4):
        out, s1, s2, z, raw_before = np.empty_like(x), 0, 0, 1, 1
        for t in range(len(x)):
            damping = 1 / (1 + (q_max - 1) * z)
            high = (x[t] - (damping + g) * s1 - s2) / (1 + g * damping + g * g)
            band = g * high + s1
            out[t] = g * band + s2
            s1, s2 = band + g * high, out[t] + g * band
            raw = fall(np.abs(out[t]) / saturation)
            z, raw_before = ((1 - a) * z + a * (raw + raw_before)) / (1 + a), raw
        x = out
    return x


def hair_cell(x, rate=RATE):
    corners = 2 * np.pi * 2000 * 10 ** (-SECTIONS / 100)
    filters = [scipy.signal.bilinear([1, 0], [1, corner], rate) for corner in corners]
    moved = np.stack([scipy.signal.lfilter(*ba, each) for ba, each in zip(filters, x.T, strict=True)], axis=1)

    def conductance(b):
        return 8e-9 / (1 + np.exp((7e-9 - b) / 85e-9) * (1 + np.exp((7e-9 - b) / 5e-9)))

    apical = conductance(2.6313 * (CF / 1000) ** 0.323 * moved) + 1.974e-9 - conductance(0)
    v, out = REST_V, np.empty_like(x)
    for t in range(len(x)):
        v = out[t] = v + (-apical[t] * (v - 0.1) - 18e-9 * (v + 0.06645)) / 6e-12 / rate
    return out


def permeability(v, fiber, rate=RATE):
    """k for each sample, and at rest."""
    conductance, threshold, _ = FIBERS[fiber]
    m = 1 / (1 + np.exp(-130 * REST_V) / 400)
    calcium = resting = conductance * m**3 * (0.066 - REST_V)
    out = np.empty_like(v)
    for t in range(len(v)):
        m = m + (1 / (1 + np.exp(-130 * v[t]) / 400) - m) / 1e-4 / rate
        calcium = out[t] = calcium + (conductance * m**3 * (0.066 - v[t]) - calcium) / 1e-4 / rate
    return tuple(2e32 * np.maximum(each**3 - threshold**3, 0) for each in (out, resting))


def pools(k, resting_k, size, y=Y, x=X, reuptake=REUPTAKE, rate=RATE):
    q = y * size / (y + resting_k * LOSS / (LOSS + reuptake))
    c = resting_k * q / (LOSS + reuptake)
    w, out = reuptake * c / x, np.empty_like(k)
    for t in range(len(k)):
        out[t] = np.minimum(k[t], rate) * q
        q = q + (y * np.maximum(size - q, 0) + x * w - out[t]) / rate
        c, w = c + (out[t] - (LOSS + reuptake) * c) / rate, w + (reuptake * c - x * w) / rate
    return out


def zhang_carney(k1, size, shift, tau_rapid=1e-3):
    """Their general derivation: the new pools' constants, the step's k₂, and the new K₁ and K₂."""
    lost, fast = LOSS / (LOSS + REUPTAKE), -1 / tau_rapid
    k2 = -(fast**2 + (X + Y) * fast + X * Y) / (fast + X * lost)
    tau_short = -1 / np.roots([1, X + Y + k2, X * (Y + k2 * lost)]).max()
    spontaneous, sustained = (k * Y * size / (Y + k * lost) for k in (k1, k2))
    onset = k2 * spontaneous / k1
    fall = k2 * (onset - spontaneous)  # the rate's slope at the onset
    rapid, short = np.linalg.solve([[1, 1], [1 / tau_rapid, 1 / tau_short]], [onset - sustained, fall])

    spontaneous, sustained = spontaneous + shift, sustained + shift
    onset = sustained + rapid + short
    new_k2 = (rapid / tau_rapid + short / tau_short) / (onset - spontaneous)
    new_k1 = new_k2 * spontaneous / onset
    beta = (sustained - spontaneous) * new_k1 * new_k2 / (spontaneous * new_k2 - sustained * new_k1)
    rest = 1 / tau_rapid + 1 / tau_short - new_k2
    zeta = np.roots([beta * (beta + new_k2), -rest * (beta + new_k2), 1 / (tau_rapid * tau_short)]).min()
    y = beta * zeta
    new_size = spontaneous * (y + new_k1 * zeta) / (y * new_k1)
    return {"size": new_size, "y": y, "x": rest - y, "reuptake": LOSS / zeta - LOSS}, k2, new_k1, new_k2


def adapted_release(v, fiber, shift, knee, steepening):
    k, k1 = permeability(v, fiber)
    constants, k2, new_k1, new_k2 = zhang_carney(k1, FIBERS[fiber][2], shift)
    bent = k + (steepening - 1) * np.maximum(k - knee, 0)
    new_k = new_k1 + (new_k2 - new_k1) / (k2 - k1) * (bent - k1)
    return np.maximum(pools(new_k, new_k1, **constants) - shift, 0)


def recovery(samples):
    return np.where(samples > 36, 1 - 0.5 * np.exp(-(samples * DT - 0.75e-3) / 0.8e-3), 0)


def expected_firing(release):
    """The share of fibres at each age, followed exactly. They start fully recovered."""
    ages = np.arange(1, 500)
    share, ready, out = np.zeros((ages.size, release.shape[1])), recovery(ages)[:, None], []
    share[-1] = 1
    for rate in release:
        fired = share * -np.expm1(-rate * DT * ready)
        left = share - fired
        share = np.vstack([fired.sum(axis=0), left[:-2], left[-2] + left[-1]])
        out.append(share[0] / DT)
    return np.array(out)


def bernoulli_fibers(release, fibers, generator):
    """A coin for each fibre and sample of release (sample,): (sample, fibre), true at a spike."""
    age, out = np.full(fibers, 1000), []
    for rate in release:
        out.append(generator.random(fibers) < -np.expm1(-rate * DT * recovery(age)))
        age = np.where(out[-1], 1, age + 1)
    return np.array(out)


def kinetics(v, cell):
    """Each gate's steady value and time constant (ms) at v mV, in the order m h n p w z r."""
    e, u = np.exp, v + 60
    gates = [
        (1 / (1 + e(-(v + 38) / 7)), 10 / (5 * e(u / 18) + 36 * e(-u / 25)) + 0.04),
        (1 / (1 + e((v + 65) / 6)), 100 / (7 * e(u / 11) + 10 * e(-u / 25)) + 0.6),
        ((1 + e(-(v + 15) / 5)) ** -0.5, 100 / (11 * e(u / 24) + 21 * e(-u / 23)) + 0.7),
        (1 / (1 + e(-(v + 23) / 6)), 100 / (4 * e(u / 32) + 5 * e(-u / 22)) + 5),
        ((1 + e(-(v + 48) / 6)) ** -0.25, 100 / (6 * e(u / 6) + 16 * e(-u / 45)) + 1.5),
        (0.5 / (1 + e((v + 71) / 10)) + 0.5, 1000 / (e(u / 20) + e(-u / 8)) + 50),
        (1 / (1 + e((v + 76) / 7)), 1e5 / (237 * e(u / 12) + 17 * e(-u / 14)) + 25),
    ]
    steady, tau = np.array(gates).swapaxes(0, 1)
    tau /= cell.q10**1.6
    if cell.octopus_h:
        energy = 1e-3 * (v + 84) * 96480 / (8.315 * (273.16 + 38))
        steady[6], tau[6] = (
            1 / (1 + e((v + 66) / 7)),
            e(1.8 * energy) / (4.5**0.5 * 0.0029 * (1 + e(3 * energy))),
        )
    return steady, tau


def hodgkin_huxley(cell, inputs, resting_mv, current_pa=0.0, every=(1,) * 7):
    """The voltage in mV for input spike counts (sample, cell). Exact gates step ``every`` so often."""
    dt, v, synapse, out = 1e3 * DT, np.full(inputs.shape[1], resting_mv, float), 0, []
    gates = kinetics(v, cell)[0]
    every = np.array(every)[:, None]
    for t, arrived in enumerate(inputs):
        steady, tau = kinetics(v, cell)
        m, h, n, p, w, z, r = gates = steady + (gates - steady) * np.exp(-dt * every * (t % every == 0) / tau)
        synapse = synapse * np.exp(-dt / cell.synapse_tau_ms) + cell.synapse_ns * arrived
        potassium = cell.high_threshold_ns * (0.85 * n**2 + 0.15 * p) + cell.low_threshold_ns * w**4 * z
        currents = [(1000 * m**3 * h, 55), (potassium, -70), (cell.h_ns * r, -43), (2, -65), (synapse, 0)]
        charge = 12 / dt * v + current_pa + sum(g * reversal for g, reversal in currents)
        v = charge / (12 / dt + sum(g for g, _ in currents))
        out.append(v)
    return np.array(out)
