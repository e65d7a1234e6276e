"""The list of the built-in schemes. To add one, write its file and name that here."""

from importlib import import_module

from simrepro.schemes.declaration import Declaration

_FILES = ("algorithm_1", "joint", "waterfilling", "random_phases", "digital", "upper_bound")

BUILT_IN: dict[str, Declaration] = {
    scheme.name: scheme
    for file in _FILES
    for scheme in import_module(f"simrepro.schemes.{file}").SCHEMES
}
