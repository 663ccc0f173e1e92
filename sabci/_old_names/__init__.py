"""Keeps released names working after a move or a rename. `table.py` lists them.

Each package imports this first. It hooks the import of the modules in the table, and no other.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType
from typing import Any

from sabci._old_names.table import MOVED_MEMBERS, MOVED_MODULES, MOVED_NAMES

_HOOKED = {*MOVED_MODULES, *MOVED_NAMES, *(name.partition(":")[0] for name in MOVED_MEMBERS)}


class _LivingModule(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = _lookup(module.__name__, vars(module).get("__getattr__"))
        for owner, members in MOVED_MEMBERS.items():
            module_name, _, class_name = owner.partition(":")
            if module_name == module.__name__:
                for old, path in members.items():
                    setattr(getattr(module, class_name), old, _forwarded(path))


class _GoneModule:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        moved = vars(import_module(MOVED_MODULES[name])) if name in MOVED_MODULES else {}
        public = [each for each in (*moved, *MOVED_NAMES.get(name, ())) if each[0] != "_"]
        vars(module).update(__getattr__=_lookup(name, None), __all__=public)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _HOOKED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is not None and spec.origin is not None:
            spec.loader = _LivingModule(name, spec.origin)
            return spec
        loader: Any = _GoneModule()
        is_package = any(other.startswith(f"{name}.") for other in _HOOKED)
        return ModuleSpec(name, loader, is_package=is_package)


def _lookup(old_module: str, own: Callable[[str], object] | None) -> Callable[[str], object]:
    def find(name: str) -> object:
        if place := MOVED_NAMES.get(old_module, {}).get(name):
            module, _, attribute = place.partition(":")
            return attrgetter(attribute)(import_module(module))
        if old_module in MOVED_MODULES and not name.startswith("__"):
            return getattr(import_module(MOVED_MODULES[old_module]), name)
        if own is not None:
            return own(name)
        raise AttributeError(f"module {old_module!r} has no attribute {name!r}")

    return find


def _forwarded(path: str) -> property:
    if ":" in path:
        module, _, function = path.partition(":")
        return property(lambda instance: getattr(import_module(module), function)(instance))
    owner_path, _, last = path.rpartition(".")

    def assign(instance: object, value: object) -> None:
        setattr(attrgetter(owner_path)(instance) if owner_path else instance, last, value)

    return property(attrgetter(path), assign)


sys.meta_path.insert(0, _Finder())
