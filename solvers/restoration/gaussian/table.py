"""Each prior by its name. They load on first use, since ``edges`` brings a compiler with it."""

from importlib import import_module

from solvers.restoration.gaussian.prior import Prior

_MODULES = {"learned": "learned.rounds", "edges": "edges.rounds", "damping": "damping"}


def prior_named(name: str) -> Prior:
    return import_module(f"{__package__}.{_MODULES[name]}").rounds
