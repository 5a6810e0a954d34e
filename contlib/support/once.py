"""A cached property for what must never be replaced, such as compiled code whose address is in use."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

T = TypeVar("T")


class built_once(cached_property[T]):
    """Threads that ask at the same time may each build a value, but all get the first, which is the one kept."""

    if not TYPE_CHECKING:

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            return self if instance is None else vars(instance).setdefault(self.attrname, self.func(instance))
