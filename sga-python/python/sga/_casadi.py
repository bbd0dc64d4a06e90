"""CasADi's functions, traced by running their instructions."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sga._arrays import is_traced
from sga._errors import failure, refuse
from sga._expr import ATOM, Expr
from sga._function import Function
from sga._points import Variables

_HELP = "use elementary functions and `if_else`, without solvers, splines, callbacks or free symbols"
# By the name of the instruction.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name.upper(): getattr(np, name) for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "sign"]},
    **{name.upper(): getattr(np, name) for name in ["exp", "expm1", "log", "log1p", "sqrt", "hypot"]},
    **{name.upper(): getattr(np, name) for name in ["fabs", "fmin", "fmax", "copysign"]},
    **{
        f"A{n.upper()}": getattr(np, f"arc{n}") for n in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]
    },
    "ASSIGN": lambda value: value,
    # A condition is a number to CasADi.
    "ADD": lambda left, right: 1.0 * left + 1.0 * right,
    "SUB": np.subtract,
    "MUL": np.multiply,
    "DIV": np.divide,
    "NEG": np.negative,
    "POW": np.power,
    "CONSTPOW": np.power,
    "SQ": np.square,
    "TWICE": lambda value: 2.0 * value,
    "INV": np.reciprocal,
    "LT": np.less,
    "LE": np.less_equal,
    "EQ": np.equal,
    "NE": np.not_equal,
    "NOT": np.logical_not,
    "AND": np.logical_and,
    "OR": np.logical_or,
    "IF_ELSE_ZERO": lambda test, value: np.where(test, value, 0.0),
}


def _run(model: Any, arguments: Sequence[Sequence[Any]]) -> list[Any]:
    casadi = sys.modules["casadi"]
    names = {code: name[3:] for name, code in vars(casadi).items() if name.startswith("OP_")}
    symbols = [casadi.SX.sym("a", len(argument)) for argument in arguments]
    try:
        # This gives one dense column, from instructions on scalars alone.
        column = casadi.densify(casadi.veccat(*model.expand().call(symbols)))
        flat = casadi.Function("flat", symbols, [column])
    except RuntimeError as error:
        cause = f"CasADi cannot expand `{model.name()}`: {str(error).splitlines()[-1]}"
        raise refuse(cause, _HELP) from error
    work: dict[int, Any] = {}
    results: list[Any] = [0.0] * column.numel()
    for at in range(flat.n_instructions()):
        name = names[flat.instruction_id(at)]
        sources, targets = flat.instruction_input(at), flat.instruction_output(at)
        if name == "CONST":
            work[targets[0]] = flat.instruction_constant(at)
            if np.isnan(work[targets[0]]):
                cause = f"CasADi's `{model.name()}` holds a NaN, as `math` makes of a symbol"
                raise refuse(cause, "write `casadi.sin(x)` for `math.sin(x)`")
        elif name == "INPUT":
            work[targets[0]] = arguments[sources[0]][sources[1]]
        elif name == "OUTPUT":
            results[targets[1]] = work[sources[0]]
        elif name in _OPERATIONS:
            work[targets[0]] = _OPERATIONS[name](*(work[source] for source in sources))
        else:
            cause = f"CasADi's `{name.lower()}` is not in the problem language"
            raise refuse(cause, _HELP)
    return results


def function(model: Any) -> Callable[..., Any]:
    """A `casadi.Function` of the states, then perhaps the inputs, then perhaps a vector of the parameters."""
    if not isinstance(model, sys.modules["casadi"].Function):
        raise refuse(
            "CasADi's expressions need their symbols", 'give `casadi.Function("f", [x, u], [rates])`'
        )

    def evaluate(x: Any, u: Any, params: dict[str, Any]) -> Any:
        arguments = [x, u, [params[name] for name in params]][: model.n_in()]
        wanted, given = [model.numel_in(at) for at in range(model.n_in())], [len(a) for a in arguments]
        if wanted != given:
            raise refuse(
                f"CasADi's `{model.name()}` takes arguments of the sizes {wanted}, but is given {given}",
                "let it take the states, the inputs, and then one vector with each of `params` in order",
            )
        return _run(model, arguments) if is_traced(x) else model.call(arguments)

    return evaluate if model.n_in() > 1 else lambda x: evaluate(x, [], {})


def trace(function: Function, names: Variables) -> list[Any]:
    """A Python function that calls CasADi, which takes no traced values, is run on CasADi's own symbols."""
    casadi = sys.modules["casadi"]
    x, u, p = (casadi.SX.sym("a", len(group)) for group in names)
    params = [p[at] for at in range(len(names.p))]
    try:
        try:
            results = function([x, u], params)
        except TypeError:
            # CasADi's columns cannot be unpacked.
            results = function([casadi.vertsplit(x), casadi.vertsplit(u)], params)
        model = casadi.Function(function.role, [x, u, p], [casadi.SX(casadi.veccat(*results))])
    except Exception as error:
        cause = f"`{function.role}` calls CasADi, but does not run on its symbols"
        raise failure(cause, error, "use CasADi's functions throughout", function.place) from error
    return _run(model, [[Expr(name, ATOM) for name in group] for group in names])
