"""Makes a worker import the very modules that its parent has, whatever has become of the working folder since."""

import importlib.machinery
import importlib.util
import os
import sys
from typing import Any

_PLAIN_LOADERS = (importlib.machinery.SourceFileLoader, importlib.machinery.ExtensionFileLoader)
_COARSEST_FILE_TIME_SECONDS = 2.0


def module_attributes(name: str) -> dict[str, Any]:
    """An attribute of each imported module, read so as to wake no lazy one."""
    modules = {key: module for key, module in sys.modules.copy().items() if issubclass(type(module), type(sys))}
    return {key: object.__getattribute__(module, "__dict__").get(name) for key, module in modules.items()}


def has_changed_code(since: float) -> bool:
    try:
        files = [os.stat(path) for path in module_attributes("__file__").values() if isinstance(path, str)]
    except OSError:
        return True
    return any(max(file.st_mtime, file.st_ctime) > since - _COARSEST_FILE_TIME_SECONDS for file in files)


class Imports:
    """Where this process finds modules. After `adopt`, another finds them there too."""

    def __init__(self) -> None:
        self.path = [entry or os.getcwd() for entry in sys.path if isinstance(entry, str)]
        self.files = {
            name: spec.origin
            for name, spec in module_attributes("__spec__").items()
            if "." not in name and type(getattr(spec, "loader", None)) in _PLAIN_LOADERS and spec.name == name
        }

    def adopt(self) -> None:
        """loky has given `""` the meaning of the folder in which the parent started, so that goes last."""
        sys.path[:] = dict.fromkeys([*self.path, *sys.path])
        sys.meta_path[:] = [self, *(finder for finder in sys.meta_path if not isinstance(finder, Imports))]

    def find_spec(self, name: str, path: Any, target: Any = None) -> importlib.machinery.ModuleSpec | None:
        file = self.files.get(name)
        return importlib.util.spec_from_file_location(name, file) if file and os.path.isfile(file) else None
