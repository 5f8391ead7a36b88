"""Formulas of position, as a model sees them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..study.evaluation import evaluate
from ..study.formulas import Formula, is_of_position
from ..study.smoothness import is_smooth


@dataclass(frozen=True)
class FormulaProfile:
    """A `Profile` from a formula for each segment."""

    formulas: tuple[Formula, ...]
    constants: Array
    """The values of the segments that do not vary."""
    names: Mapping[str, Array]

    @property
    def varies(self) -> tuple[bool, ...]:
        return tuple(map(is_of_position, self.formulas))

    def at(self, segment: Array, x: Array, xi: Array) -> Array:
        def value(formula: Formula) -> Array:
            return jnp.broadcast_to(evaluate(formula, self._known(x, xi), jnp), x.shape)

        return self._by_segment(segment, value, jnp.broadcast_to(self.constants[segment], x.shape))

    def is_smooth(self, segment: Array, x: Array, xi: Array) -> Array:
        smooth = partial(is_smooth, values=self._known(x, xi), xp=jnp)
        return self._by_segment(segment, smooth, jnp.asarray(True))

    def _known(self, x: Array, xi: Array) -> Mapping[str, Array]:
        return {**self.names, "x": x, "xi": xi}

    def _by_segment(self, segment: Array, of: Callable[[Formula], Array], plain: Array) -> Array:
        distinct = list(dict.fromkeys(filter(is_of_position, self.formulas)))
        if len(distinct) == 1 and all(self.varies):
            return of(distinct[0])
        branch = np.array([distinct.index(f) + 1 if f in distinct else 0 for f in self.formulas])
        branches: list[Callable[[], Array]] = [lambda: plain, *(partial(of, f) for f in distinct)]
        chosen: Array = lax.switch(jnp.asarray(branch)[segment], branches)
        return chosen
