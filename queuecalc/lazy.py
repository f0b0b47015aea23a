"""Work that is put off until it is needed: above all imports, which take longer than most answers do."""

import functools
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Without the lock of Python 3.11, which is slow and makes a thread wait for other objects' work."""

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self.attrname] = self.func(instance)
            return value


@functools.cache
def load(path: str) -> Any:
    """The object that a table names as `module:name`, with the module given from inside the package."""
    module, _, name = path.partition(":")
    return getattr(import_module(f"queuecalc.{module}"), name)


class LazyModule:
    """A library that is imported when one of its names is first used."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        setattr(self, name, value := getattr(import_module(self._name), name))
        return value
