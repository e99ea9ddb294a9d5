"""Settings that may be assigned after construction.

Models and observers work out tables, sizes and bound kernels from their arguments, and kernels check no
bounds. So an assignment never changes one attribute alone. It runs the constructor again with that argument
changed, and then the constructors of all that was built on the object, such as a model's observers.
"""

import copy
import inspect
from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from typing import Any, NamedTuple, Self
from weakref import WeakValueDictionary

import numpy as np

from iongauge.core.binding import PerThread
from iongauge.core.errors import InputError

_built_on_others: WeakValueDictionary[int, "Configured"] = WeakValueDictionary()


class _Recipe(NamedTuple):
    kind: Any  # our class whose constructor ran; a user's subclass may take other arguments
    arguments: dict[str, Any]
    attributes: frozenset[str]  # those that the constructor set


class Configured:
    """An object that is always as its constructor would make it from its present settings."""

    _thread: PerThread
    _recipe: _Recipe | None = None  # None while it is being built

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__init__" in vars(cls) and cls.__module__.startswith("iongauge."):
            cls.__init__ = _recorded(cls, cls.__init__)  # type: ignore[method-assign]

    @cached_property
    def _frozen(self) -> Self:
        """The object as it is now, which no later assignment reaches. Runs and states hold on to this."""
        twin = object.__new__(type(self))
        vars(twin).update(self.__getstate__())
        if parts := {name: part._frozen for name, part in self._parts().items()}:
            assert self._recipe is not None
            vars(twin).update(parts, _recipe=self._recipe._replace(arguments=self._recipe.arguments | parts))
        return twin

    def __setattr__(self, name: str, value: Any) -> None:
        recipe = vars(self).get("_recipe")
        if recipe and not name.startswith("_"):
            if name in inspect.signature(recipe.kind.__init__).parameters:
                return self._rebuild({name: value})
            if name in recipe.attributes:
                return self._assign_derived(name, value)
        super().__setattr__(name, value)
        vars(self)["_thread"] = PerThread()
        vars(self).pop("_frozen", None)

    def _assign_derived(self, name: str, value: Any) -> None:
        """An attribute that the constructor sets and does not take."""
        if not np.array_equal(value, getattr(self, name)):
            raise InputError(f"{name} is not a setting of {type(self).__name__}, so it cannot be changed")

    def _rebuild(self, changes: dict[str, Any]) -> None:
        """On a twin, so that a value which is refused leaves the object as it was."""
        recipe = self._recipe
        assert recipe is not None
        twin = object.__new__(type(self))
        stale = {"_recipe", *recipe.attributes}
        stale |= {name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)}
        vars(twin).update(
            {name: value for name, value in (vars(self) | changes).items() if name not in stale}
        )
        recipe.kind.__init__(twin, **recipe.arguments | changes)
        object.__setattr__(self, "__dict__", dict(vars(twin)))
        self._register()
        for reference in _built_on_others.valuerefs():
            other = reference()
            if other is not None and any(part is self for part in other._parts().values()):
                other._rebuild({})

    def _parts(self) -> dict[str, "Configured"]:
        """The arguments that have settings of their own. Each is kept as the attribute of its name."""
        arguments = self._recipe.arguments if self._recipe else {}
        return {name: value for name, value in arguments.items() if isinstance(value, Configured)}

    def _register(self) -> None:
        if self._parts():
            _built_on_others[id(self)] = self

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()
        state.pop("_frozen", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._register()


def _recorded(kind: type, constructor: Callable[..., None]) -> Callable[..., None]:
    """The constructor, which notes its arguments unless another of ours has called it."""
    names = list(inspect.signature(constructor).parameters)[1:]

    @wraps(constructor)
    def build(self: Configured, *positional: Any, **named: Any) -> None:
        if vars(self).get("_recipe", True) is None:
            return constructor(self, *positional, **named)
        earlier = vars(self).get("_recipe")
        before = set(vars(self)) - (earlier.attributes if earlier else set())
        vars(self)["_recipe"] = None
        constructor(self, *positional, **named)
        given = dict(zip(names, positional, strict=False)) | named
        arguments = {name: _detached(value) for name, value in given.items()}
        vars(self)["_recipe"] = _Recipe(kind, arguments, frozenset(vars(self)) - before)
        self._register()

    return build


def _detached(value: Any) -> Any:
    """A copy of a container, which the caller may go on to change."""
    if isinstance(value, Mapping):
        return dict(value)
    return copy.deepcopy(value) if isinstance(value, list | np.ndarray) else value
