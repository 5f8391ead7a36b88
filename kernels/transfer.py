"""How a bar's state crosses a prismatic piece, a spring or a joint.

The state is the deflection y, the section's rotation ψ, the moment M = EI ψ' and the force V
across the undeformed axis. Under a compression N, on a foundation k and with a shear stiffness S,

    y' = g ψ + h V      ψ' = M / EI      M' = -N g ψ - g V      V' = k y

    no shear   g = 1                  h = 0
    Engesser   g = 1 / (1 - N/S)      h = g / S
    Haringx    g = 1 + N/S            h = 1 / S

The part of the bar behind a cut allows a plane of such states. It is carried as the 2×2 minors

    a = [y, ψ]     b = [y, M]     c = [V, ψ]     d = [V, M]     e = [y, V] = -[ψ, M]

of any two states that span it; they obey a d - b c + e² = 0. That part's stiffness matrix is
[[c, e], [e, b]] / a up to the sign of e, but is never formed: it has poles, and on a bar with
very unequal segments a count made from it passes wrong roots.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from .stumpff import Stumpff

Row = Sequence[Any]
"""A row of a matrix, with None for each entry that is always zero."""


class Minors(NamedTuple):
    a: Array
    b: Array
    c: Array
    d: Array
    e: Array


class Transfer(NamedTuple):
    """Two matrices with a common positive factor, which lets a rigid spring be exact."""

    minors: Sequence[Row]
    state: Sequence[Row]


class Section(NamedTuple):
    """The coefficients of the equations above, each times a length."""

    bending: Array  # 1 / EI
    thrust: Array  # N g
    turning: Array  # g
    shearing: Array | None  # h
    bedding: Array | None  # k


def dot(row: Row, vector: Row) -> Any:
    first, *others = (x * v for x, v in zip(row, vector, strict=False) if x is not None)
    return sum(others, first)


def times(matrix: Sequence[Row], vector: Row) -> list[Any]:
    return [dot(row, vector) for row in matrix]


def through_springs(spring: Array, rotary_spring: Array) -> Transfer:
    """V gains k y and M gains r ψ."""
    p, k = jnp.where(spring == jnp.inf, 0.0, 1.0), jnp.where(spring == jnp.inf, 1.0, spring)
    rigid = rotary_spring == jnp.inf
    q, r = jnp.where(rigid, 0.0, 1.0), jnp.where(rigid, 1.0, rotary_spring)
    one, pr, qk = p * q, p * r, q * k
    return Transfer(
        [[one], [pr, one], [qk, None, one], [k * r, qk, pr, one], [None, None, None, None, one]],
        [[one], [None, one], [None, pr, one], [qk, None, None, one]],
    )


def through_joint(joint: Array) -> Transfer:
    """ψ gains M over the joint's stiffness."""
    one, f = jnp.where(joint == jnp.inf, 1.0, joint), jnp.where(joint == jnp.inf, 0.0, 1.0)
    return Transfer(
        [[one, f], [None, one], [None, None, one, f], [*[None] * 3, one], [*[None] * 4, one]],
        [[one], [None, one, f], [None, None, one], [None, None, None, one]],
    )


def through_prism(section: Section, half: Stumpff) -> Transfer:
    """A piece with constant coefficients and no foundation. `half` is taken at a quarter of z.

    The entry from d to a vanishes where the piece buckles with both ends clamped. Written in the
    half angle it is a product, with a factor for the symmetric modes and one for the others.
    """
    f, n, g, h, _ = section
    one, c1, c2 = half.scale**2, half.c0 * half.c1, half.c1**2 / 2
    c0, c3 = one - f * n * c2, (half.scale * half.c2 + half.c0 * half.c3) / 4
    fc1, nc1, gc1, gfc2 = f * c1, -n * c1, g * c1, g * f * c2
    pinned, antisymmetric = g * g * f * (c2 - c3), (g * f) ** 2 * (half.c2 - half.c3) / 4
    a_c, b_c, b_d, y_v = pinned, g * gc1, pinned, -g * g * f * c3
    if h is not None:
        a_c, b_c, b_d, y_v = a_c + h * c0, b_c + h * nc1, b_d + h * c0, y_v + h * one
        antisymmetric += h * f * half.c0
    return Transfer(
        [
            [c0, fc1, a_c, half.c1 * antisymmetric, -2 * gfc2],
            [nc1, c0, b_c, b_d, -2 * gc1],
            [None, None, c0, fc1],
            [None, None, nc1, c0],
            [None, None, -gc1, -gfc2, one],
        ],
        [
            [one, gc1, gfc2, y_v],
            [None, c0, fc1, -gfc2],
            [None, nc1, c0, -gc1],
            [None, None, None, one],
        ],
    )
