"""Hands an economy whose `options.head` is an earlier one to its subclass in `released/`."""

from typing import Any

from seqspace import Economy, InputError, Parameters

# Each economy, and its subclass with the heads of version 0.1.0.
RELEASED: dict[type[Economy], type[Economy]] = {}


class AnyHead(Economy):
    def __init__(self, calibration: Any = None, options: Any = None) -> None:
        given = options.to_dict() if isinstance(options, Parameters) else options
        head = type(self).options.to_dict()["head"]
        head = given.get("head", head) if isinstance(given, dict) else head
        for economy, released in RELEASED.items():
            earlier = head in ("planned", "consumption")
            if type(self) in (economy, released):
                # In place, since assigning to `options` also comes here.
                self.__class__ = released if earlier else economy  # type: ignore[assignment]
            elif isinstance(self, economy):
                _require_head(type(self), head, released if earlier else economy, released)
        super().__init__(calibration, options)


def _require_head(kind: type, head: str, wanted: type, released: type) -> None:
    """A subclass's methods must be those that its head calls, or they would be ignored."""
    if issubclass(kind, released) != (wanted is released):
        raise InputError(
            f"with options.head {head}, {kind.__name__} must extend "
            f"{wanted.__module__}.{wanted.__name__}"
        )
    for name in dir(released):
        if hasattr(kind, name) and not hasattr(wanted, name):
            raise InputError(
                f"{kind.__name__}.{name} belongs to the earlier heads of this economy; "
                f"extend {released.__module__}.{released.__name__}"
            )
