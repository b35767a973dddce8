"""Which release and which build this is, apart from the top package so that every layer may read it."""

from functools import cache
from pathlib import Path

__version__ = "1.1.0"


@cache
def libraries() -> str:
    """The versions of Python, and of the libraries on which a cube's numbers and bytes depend."""
    import platform
    from importlib import import_module

    names = "numpy", "scipy", "numba", "llvmlite", "numcodecs"
    versions = (f"{name} {import_module(name).__version__}" for name in names)
    return ", ".join([f"python {platform.python_version()}", *versions])


@cache
def build() -> str:
    """The version and a hash of all sources, since two commits of one version may write different cubes."""
    import hashlib

    import remanatlas_kernels

    digest = hashlib.sha256()
    for package in Path(__file__).parent, Path(remanatlas_kernels.__file__).parent:
        for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
            # Git on Windows may change the ends of lines.
            digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"
