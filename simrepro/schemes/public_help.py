"""A metaclass with which `help()` shows only the public methods of a class."""

import inspect


class PublicHelp(type):
    """Hides a dataclass's constructor and machinery. The class's docstring lists its attributes."""

    __signature__ = inspect.Signature()  # users never call the constructor

    def __dir__(cls) -> list[str]:
        names = [name for name in super().__dir__() if not name.startswith("_")]
        methods = [name for name in names if inspect.isfunction(getattr(cls, name))]
        return [name for name in methods if name != "check_shapes"]


# The fingerprint of a user's function holds the name of the type of each class that it uses.
# Another name than the usual one would make runs solve such a scheme again.
PublicHelp.__name__ = "type"
