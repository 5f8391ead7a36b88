"""The stepped cantilever at 60 digits, for columns too extreme for finite elements.

It follows the angle of the vector (moment, slope) from the free top down to the clamp, the other
way from the kernel. The angle starts at π/2 and passes k π exactly at critical load k.
"""

import mpmath

mp = mpmath.mp.clone()
mp.dps = 60


def angle_at_clamp(factor, lengths, stiffnesses, loads, unscaled_loads):
    angle, force = mp.pi / 2, mp.mpf(0)
    segments = list(zip(lengths, stiffnesses, loads, unscaled_loads, strict=True))
    for length, stiffness, load, unscaled in reversed(segments):
        length, stiffness = mp.mpf(float(length)), mp.mpf(float(stiffness))
        force += mp.mpf(factor) * float(load) + float(unscaled)
        k = mp.sqrt(abs(force) / stiffness)
        if force > 0:  # in the right units the vector turns at the steady rate k
            angle = _stretch(_stretch(angle, k * stiffness) + k * length, 1 / (k * stiffness))
            continue
        reach = mp.tanh(k * length) / k if force else length
        slope, moment = mp.sin(angle), mp.cos(angle)
        new = mp.atan2(slope + moment * reach / stiffness, moment - slope * force * reach)
        angle += (new - angle + mp.pi) % (2 * mp.pi) - mp.pi  # here it turns by less than π
    return angle


def _stretch(angle, ratio):
    """The angle in the same quadrant whose tangent is `ratio` times as large."""
    turns = mp.nint(angle / mp.pi)
    return turns * mp.pi + mp.atan(ratio * mp.tan(angle - turns * mp.pi))


def is_root(factor, mode, tolerance, **column):
    """Whether critical load number `mode` lies within `tolerance` of `factor`, relatively."""
    under, over = (mp.mpf(float(factor)) * (1 + side * mp.mpf(tolerance)) for side in (-1, 1))
    return angle_at_clamp(under, **column) < mode * mp.pi < angle_at_clamp(over, **column)


def is_overloaded(**column):
    return angle_at_clamp(0, **column) >= mp.pi
