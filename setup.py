"""Builds the Cython core. MOPF_CHECKED=1 turns bounds checks on."""

import os
import platform
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

CORE = Path("mopf/_core")
CHECKED = os.environ.get("MOPF_CHECKED") == "1"
MSVC = sys.platform == "win32" and "mingw" not in sysconfig.get_platform()
TARGET = os.environ.get("ARCHFLAGS") or sysconfig.get_platform() or platform.machine()
X86_64 = ("x86_64" in TARGET or "amd64" in TARGET) and "arm64" not in TARGET

OPTIMISE = ["/O2"]
if not MSVC:
    OPTIMISE = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
    if sys.platform != "darwin":  # GCC would leave the larger kernels of a branch as calls
        OPTIMISE += ["-finline-limit=4000", "--param=large-stack-frame=100000"]
AVX2 = ["/arch:AVX2"] if MSVC else ["-mavx2", "-mfma"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512vl", "-mprefer-vector-width=256"]
if MSVC:
    AVX512 = ["/arch:AVX512"]

# The modules in which iterations spend their time. See mopf/_core/__init__.py.
HOT = (
    *("block_ldl", "border", "branches", "chord", "four_balances", "indices", "iterate", "kkt"),
    *("limits", "long_step", "predictor_corrector", "ratings", "reduced", "tiles"),
)
DENSE = ("block_ldl", "tiles")  # the only ones to gain from AVX-512
SHARED = "mopf._core._memoryviews"  # Cython's support code, compiled once for all modules
GENERATED = Path("build/cython/checked" if CHECKED else "build/cython/unchecked")


def extension(name: str, sources: list[Path], flags: list[str]) -> Extension:
    return Extension(
        name,
        [source.as_posix() for source in sources],
        include_dirs=[CORE.as_posix()],
        depends=[header.as_posix() for header in CORE.glob("*.h")],
        define_macros=[("MOPF_CHECKED", str(int(CHECKED)))],
        extra_compile_args=OPTIMISE + flags,
    )


def portable_extensions() -> list[Extension]:
    modules = [extension(f"mopf._core.{pyx.stem}", [pyx], []) for pyx in sorted(CORE.glob("*.pyx"))]
    directives = {
        "language_level": 3,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "wraparound": False,
        "cdivision": True,
        "auto_pickle": False,
        "binding": False,
        "show_performance_hints": not CHECKED,
    }
    return cythonize(
        [extension(SHARED, [], []), *modules],
        build_dir=GENERATED.as_posix(),
        compiler_directives=directives,
        shared_utility_qualified_name=SHARED,
        quiet=True,
    )


def tuned_extension(name: str, folder: str, flags: list[str]) -> Extension:
    """From a copy of the portable module's C, so that it has an object file of its own."""
    source = GENERATED / folder / f"{name}.c"
    source.parent.mkdir(exist_ok=True)
    shutil.copy2(GENERATED / CORE / source.name, source)
    return extension(f"mopf._core.{folder}.{name}", [source], flags)


class BuildCore(build_ext):
    """Removes what an earlier build made and this one does not, which could hide a new module."""

    def run(self) -> None:
        suffix = self.get_ext_filename("module").removeprefix("module")
        made = {Path(self.get_ext_filename(module.name)) for module in self.extensions}
        for root in [Path(self.build_lib), Path()] if self.inplace else [Path(self.build_lib)]:
            for library in list((root / CORE).rglob(f"*{suffix}")):
                if library.relative_to(root) not in made:
                    library.unlink()
        super().run()


extensions = portable_extensions()
if X86_64:
    extensions += [tuned_extension(name, "avx2", AVX2) for name in HOT]
    extensions += [tuned_extension(name, "avx512", AVX512) for name in DENSE]

setup(
    packages=[*find_packages(include=["mopf", "mopf.*"]), "mopf.cases"],
    package_dir={"mopf.cases": "cases"},
    package_data={"": ["*.m", "*.csv", "*.pyi", "py.typed", "*.html", "*.css", "*.js"]},
    include_package_data=False,
    ext_modules=extensions,
    cmdclass={"build_ext": BuildCore},
    options={"build_ext": {"parallel": os.cpu_count(), "force": CHECKED}},
)
