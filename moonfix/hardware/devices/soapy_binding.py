"""Finding SoapySDR's Python binding, which has no wheel and so is rarely inside a virtual environment."""

from __future__ import annotations

import importlib
import importlib.machinery
import importlib.util
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from moonfix.errors import DeviceError

from .cures import cures

PREFIXES = (sys.base_prefix, "/usr/local", "/usr", "/opt/homebrew", "/opt/local")


def load_binding() -> ModuleType:
    try:
        return importlib.import_module("SoapySDR")
    except Exception as error:
        if not (isinstance(error, ModuleNotFoundError) and error.name == "SoapySDR"):
            raise _broken(error) from error
    pattern = "lib*/python3*/*-packages"
    return load_from(folder for prefix in PREFIXES for folder in sorted(Path(prefix).glob(pattern)))


def load_from(folders: Iterable[Path]) -> ModuleType:
    """Load the binding's two files alone: the rest of a system folder would shadow our own packages."""
    misfit = None
    for folder in folders:
        for extension in sorted(folder.glob("_SoapySDR*")):
            if _fits(extension) and (folder / "SoapySDR.py").is_file():
                try:
                    _load("_SoapySDR", extension)
                    return _load("SoapySDR", folder / "SoapySDR.py")
                except Exception as error:
                    raise _broken(error) from error
            misfit = misfit or _built_for(extension)
    if misfit:
        raise DeviceError(
            f"The system's SoapySDR binding is for Python {misfit}, not this {sys.version_info[0]}."
            f"{sys.version_info[1]}; install moonfix in an environment made by python{misfit} -m venv."
        )
    raise DeviceError(f"SoapySDR is not installed, and pip does not have it; {cures().soapy}")


def _fits(extension: Path) -> bool:
    version = f"{sys.version_info[0]}.{sys.version_info[1]}"
    suffix = extension.name.removeprefix("_SoapySDR")
    return suffix in importlib.machinery.EXTENSION_SUFFIXES and _built_for(extension) in (None, version)


def _built_for(extension: Path) -> str | None:
    """The Python version in the file's name, or else in its folder's."""
    match = re.search(r"cpython-3(\d+)", extension.name) or re.search(
        r"python3\.(\d+)", str(extension.parent)
    )
    return f"3.{match[1]}" if match else None


def _load(name: str, path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python module")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _broken(error: Exception) -> DeviceError:
    return DeviceError(f"SoapySDR is there but does not load ({error}); to reinstall it, {cures().soapy}")
