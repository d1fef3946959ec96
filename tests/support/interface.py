"""The public classes and functions, by their full names."""

import inspect

import riskbudget as rb

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rb, rb.estimation, rb.io, rb.plot, rb.prox, rb.skfolio)
    for name in module.__all__
}


def members(thing):
    """The public methods and properties that a class defines itself."""
    return {
        name: value
        for name, value in (vars(thing) if inspect.isclass(thing) else {}).items()
        if not name.startswith("_") and (inspect.isfunction(value) or isinstance(value, property))
    }
