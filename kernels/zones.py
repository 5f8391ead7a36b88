"""The verdict on a motion proportional to exp(s t), and the outputs that give it."""

import enum

from .contract import Output


class Zone(enum.IntEnum):
    """Where the rightmost root s lies. The codes are part of the store format."""

    UNKNOWN = 0
    STABLE = 1
    MARGINAL = 2
    DIVERGENCE = 3
    FLUTTER = 4


def zone_output(name: str, meaning: str) -> Output:
    words = tuple(zone.name.lower() for zone in Zone)
    return Output(name, meaning, dims=(), dtype="uint8", fill=Zone.UNKNOWN.value, flags=words)


MOTION = (
    zone_output("zone", "stable, marginal, divergence or flutter"),
    Output("growth_rate", "real part of the rightmost root s", "1/time", ()),
    Output("angular_frequency", "size of its imaginary part", "1/time", ()),
)
