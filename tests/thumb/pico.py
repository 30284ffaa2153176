"""Loads firmware files and modules onto the emulated core."""

import builtins
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType, SimpleNamespace

from tests.thumb.core import Core
from tests.thumb.kernel import Kernel
from tests.thumb.mpy import compile_file

FIRMWARE = Path(__file__).resolve().parents[2] / "firmware"


class Pico:
    """`stand_ins` gives `module` what CPython lacks, by import name: `machine`, say, or MicroPython's `time`."""

    def __init__(self, count: bool = True, stand_ins: Mapping[str, object] | None = None) -> None:
        self._core = Core(count)
        self._stand_ins = dict(stand_ins or {})
        self._modules: dict[str, ModuleType] = {}

    @property
    def instructions(self) -> int:
        """Those executed so far, plus a fixed charge for each conversion and division. Zero if not counting."""
        return self._core.instructions

    def load(self, path: str | Path, architecture: str = "armv6m") -> dict[str, Kernel]:
        """Every viper function of a source file, by name."""
        compiled = compile_file(Path(path), architecture)
        function_object = self._core.add_module(compiled.constants)
        kernels = {function.name: Kernel(self._core, function, function_object) for function in compiled.functions}
        if len(kernels) != len(compiled.functions):
            raise ValueError(f"two viper functions in {path} share a name")
        return kernels

    def module(self, name: str) -> ModuleType:
        """A private import of a firmware module and those it imports, with their viper functions run on this core."""
        if name not in self._modules:
            path = _source_path(name)
            if not path.exists():
                raise ModuleNotFoundError(f"the firmware has no module {name}", name=name)
            module = self._modules[name] = ModuleType(name)
            vars(module).update(__file__=str(path), __builtins__=self._builtins_for(self.load(path)))
            try:
                exec(compile(path.read_bytes(), path, "exec"), vars(module))
            except BaseException:
                del self._modules[name]
                raise
            package, _, leaf = name.rpartition(".")
            if package:
                setattr(self.module(package), leaf, module)
        return self._modules[name]

    def _builtins_for(self, kernels: dict[str, Kernel]) -> dict[str, object]:
        micropython = SimpleNamespace(
            const=lambda value: value,
            viper=lambda function: kernels[function.__name__],
            native=lambda function: function,
            kbd_intr=lambda _byte: None,
            heap_lock=lambda: 0,
            heap_unlock=lambda: 0,
        )
        stand_ins = {"micropython": micropython, **self._stand_ins}

        def import_module(name, global_names=None, local_names=None, members=(), level=0):
            if name in stand_ins:
                return stand_ins[name]
            package = name.partition(".")[0]
            if package != "eegfw":
                return builtins.__import__(name, global_names, local_names, members, level)
            module = self.module(name)
            for member in members or ():
                if not hasattr(module, member) and _source_path(f"{name}.{member}").exists():
                    setattr(module, member, self.module(f"{name}.{member}"))
            return module if members else self.module(package)

        annotations = dict.fromkeys(("ptr8", "ptr16", "ptr32", "uint"))
        return {**vars(builtins), **annotations, "__import__": import_module}


def _source_path(module_name: str) -> Path:
    path = FIRMWARE.joinpath(*module_name.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
