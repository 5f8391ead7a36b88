"""What is computed at one point: formulas, the model, its validity, and the results.

A `Program` holds none of the study's numbers. They are arguments, so a study that changes only
numbers reuses the compiled kernel.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

import jax.numpy as jnp
from jax import Array

from ..kernels.contract import Effort, Model, Structure, Values
from ..kernels.segments import Row
from ..study.evaluation import evaluate
from ..study.formulas import Call, Formula, Name, is_of_position, names_in
from ..study.study import Study
from .profiles import FormulaProfile

FIRST_BLAME = 32
"""Within the engine, the status FIRST_BLAME + i means invalid because of parameter i."""


@dataclass(frozen=True)
class Program:
    model: Model
    structure: Structure
    fields: tuple[str, ...]
    """The names of the numbers that vary from point to point."""
    parameters: tuple[tuple[str, Formula | tuple[Formula, ...]], ...]
    results: tuple[tuple[str, Formula, tuple[str, ...]], ...]
    stored: tuple[str, ...]
    """The outputs of the model that are returned; results may need more."""
    number_count: int

    def solve(self, fields: Array, numbers: Array, effort: Effort) -> dict[str, Array]:
        """Every variable of the dataset at one point."""
        names = {name: fields[i] for i, name in enumerate(self.fields)}
        names |= {_slot(i).name: numbers[i] for i in self._slots_read_singly()}
        values: Values = {name: _value(value, names, numbers) for name, value in self.parameters}
        outputs, status = self.model.solve(values, self.structure, effort)
        values = self.model.sampled(values)
        variables = {name: outputs[name] for name in self.stored}
        variables |= self._results(names, values, outputs)

        blame = self._blame(values)
        fills = {output.name: output.fill for output in self.model.outputs}
        for name, value in variables.items():
            fill = jnp.asarray(fills.get(name, jnp.nan), value.dtype)
            variables[name] = jnp.where(blame == 0, value, fill)
        return {**variables, "status": jnp.where(blame == 0, status, blame)}

    def _slots_read_singly(self) -> list[int]:
        formulas = [formula for _, formula, _ in self.results]
        for _, value in self.parameters:
            formulas += (
                [f for f in value if not _is_slot(f)] if isinstance(value, tuple) else [value]
            )
        return [_index(Name(n)) for f in formulas for n in names_in(f) if _is_slot(Name(n))]

    def _blame(self, values: Mapping[str, Array]) -> Array:
        """0 at a valid point, and otherwise the code of the first parameter at fault."""
        order = [parameter.name for parameter in self.model.parameters]
        blame = jnp.zeros((), jnp.uint8)
        for rule in reversed(self.model.conditions()):
            read = jnp.broadcast_arrays(*(jnp.atleast_1d(values[name]) for name in rule.reads))
            if not rule.applies(self.structure.words) or not read[0].size:
                continue
            if rule.entry is not None:
                holds = rule.holds(*(vector[rule.entry] for vector in read))
            else:
                first, *others = (Row.of(vector.ravel()) for vector in read)
                holds = first.map(rule.holds, *others).fold(jnp.logical_and, jnp.asarray(True))
            blame = jnp.where(holds, blame, jnp.uint8(FIRST_BLAME + order.index(rule.reads[0])))
        return blame

    def _results(
        self, names: Mapping[str, Array], values: Mapping[str, Array], outputs: Mapping[str, Array]
    ) -> dict[str, Array]:
        sizes = self.structure.sizes

        def shape(dims: tuple[str | None, ...]) -> list[int]:
            return [size if dim in dims else 1 for dim, size in sizes.items()]

        known = {
            p.name: jnp.atleast_2d(values[p.name])[0].reshape(shape((p.per,)))
            for p in self.model.parameters
            if p.name in values
        }
        known |= {
            o.name: outputs[o.name].astype(float).reshape(shape(o.dims))
            for o in self.model.outputs
            if o.name in outputs
        }
        known |= names
        results = {}
        for name, formula, dims in self.results:
            known[name] = jnp.broadcast_to(evaluate(formula, known, jnp, list(sizes)), shape(dims))
            results[name] = known[name].reshape([sizes[dim] for dim in dims])
        return results


def program_of(study: Study, structure: Structure) -> tuple[Program, list[float]]:
    """The study's program, and the numbers that were taken out of it."""
    numbers: list[float] = []

    def lift(formula: Formula) -> Formula:
        match formula:
            case Name():
                return formula
            case Call("**", (base, float(power))):  # a known power can be a few multiplications
                return Call("**", (lift(base), power))
            case Call():
                return Call(formula.function, tuple(map(lift, formula.arguments)), formula.labels)
        numbers.append(formula)
        return _slot(len(numbers) - 1)

    def lift_list(formulas: tuple[Formula, ...]) -> tuple[Formula, ...]:
        """Segments that share a formula of position still do, so that it is compiled once."""
        shared = {f: lift(f) for f in dict.fromkeys(formulas) if is_of_position(f)}
        return tuple(shared[f] if f in shared else lift(f) for f in formulas)

    parameters = tuple(
        (name, lift_list(value) if isinstance(value, tuple) else lift(value))
        for name, value in study.binding.numbers.items()
    )
    results = tuple((name, lift(r.formula), r.dims) for name, r in study.results.items())
    fields = tuple(name for name, field in study.grid.fields.items() if not field.holds_words)
    stored = tuple(output.name for output in study.outputs)
    return Program(
        study.model, structure, fields, parameters, results, stored, len(numbers)
    ), numbers


def _slot(index: int) -> Name:
    """The name of one of the study's numbers, which no formula can spell."""
    return Name(f"#{index}")


def _is_slot(formula: Formula) -> bool:
    return isinstance(formula, Name) and formula.name.startswith("#")


def _index(slot: Formula) -> int:
    return int(next(names_in(slot))[1:])


def _value(
    value: Formula | tuple[Formula, ...], names: Mapping[str, Array], numbers: Array
) -> Array | FormulaProfile:
    if not isinstance(value, tuple):
        return jnp.asarray(evaluate(value, names, jnp))
    if not any(map(is_of_position, value)):
        return _vector(value, names, numbers)
    constant = _vector(tuple(0.0 if is_of_position(f) else f for f in value), names, numbers)
    return FormulaProfile(value, constant, names)


def _vector(formulas: tuple[Formula, ...], names: Mapping[str, Array], numbers: Array) -> Array:
    """A list's values. A run of plain numbers is one slice, so a long list compiles quickly."""
    pieces = [] if formulas else [jnp.zeros(0)]
    for plain, group in groupby(formulas, _is_slot):
        run = list(group)
        if plain:
            pieces.append(numbers[_index(run[0]) : _index(run[-1]) + 1])
        else:
            pieces.append(jnp.stack([evaluate(formula, names, jnp) for formula in run]))
    return jnp.concatenate(pieces)
