"""Builds the Cython core. MOPF_CHECKED=1 turns bounds checks on."""

import os
import platform
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

CORE = Path("mopf/_core")
CHECKED = os.environ.get("MOPF_CHECKED") == "1"
MSVC = sys.platform == "win32" and "mingw" not in sysconfig.get_platform()
TARGET = os.environ.get("ARCHFLAGS") or sysconfig.get_platform() or platform.machine()
X86_64 = ("x86_64" in TARGET or "amd64" in TARGET) and "arm64" not in TARGET

OPTIMISE = ["/O2"]
if not MSVC:
    OPTIMISE = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
    if sys.platform != "darwin":  # GCC would leave the larger kernels of a branch as calls
        OPTIMISE.append("-finline-limit=1000")
AVX2 = ["/arch:AVX2"] if MSVC else ["-mavx2", "-mfma"]


SHARED = "mopf._core._memoryviews"  # Cython's support code, compiled once for all modules


def compiled(modules: dict[str, Path | None], variant: str, flags: list[str]) -> list[Extension]:
    extensions = [
        Extension(
            f"mopf._core.{name}",
            [source.as_posix()] if source else [],
            include_dirs=[CORE.as_posix()],
            depends=[header.as_posix() for header in CORE.glob("*.h")],
            define_macros=[("MOPF_CHECKED", str(int(CHECKED)))],
            extra_compile_args=OPTIMISE + flags,
        )
        for name, source in modules.items()
    ]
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
    folder = f"build/cython/{variant}{'-checked' if CHECKED else ''}"
    return cythonize(
        extensions,
        build_dir=folder,
        compiler_directives=directives,
        shared_utility_qualified_name=SHARED,
        quiet=True,
    )


sources = {source.stem: source for source in sorted(CORE.glob("*.pyx"))}
extensions = compiled({"_memoryviews": None, **sources}, "any", [])
if X86_64:
    # The same sources once more, imported only on processors that have these instructions.
    twice = {f"{name}_avx2": sources[name] for name in ("block_ldl", "chord")}
    extensions += compiled(twice, "avx2", AVX2)

setup(
    packages=[*find_packages(include=["mopf", "mopf.*"]), "mopf.cases"],
    package_dir={"mopf.cases": "cases"},
    package_data={"": ["*.m", "*.csv", "*.pyi", "py.typed", "*.html", "*.css", "*.js"]},
    include_package_data=False,
    ext_modules=extensions,
    options={"build_ext": {"parallel": os.cpu_count(), "force": CHECKED}},
)
