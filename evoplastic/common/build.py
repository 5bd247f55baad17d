"""Tell two installations apart, even if they carry the same version number."""

import functools
import hashlib
import sys
from pathlib import Path


@functools.cache
def build_id() -> str:
    """The version, and a hash of the package's source."""
    package, digest = Path(__file__).resolve().parents[1], hashlib.sha256()
    for file in sorted(
        [*package.rglob("*.py"), *package.rglob("*.toml")], key=lambda path: path.parts
    ):
        if "_shipped" not in file.relative_to(package).parts:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{sys.modules['evoplastic'].__version__} (build {digest.hexdigest()[:8]})"
