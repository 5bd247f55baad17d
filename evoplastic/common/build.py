"""Tell two installations apart, even if they carry the same version number.

Ray nodes that have another version installed import this module by its path, so it must not move.
"""

import functools
import hashlib
import sys
from pathlib import Path


@functools.cache
def build_id() -> str:
    """Return the version together with a hash of the package's source."""
    package = Path(__file__).resolve().parents[1]
    files = [*package.rglob("*.py"), *package.rglob("*.toml")]

    digest = hashlib.sha256()
    for file in sorted(files, key=lambda path: path.parts):
        # Only a wheel has this folder, and a wheel must match the checkout that it was built from.
        if "_shipped" in file.relative_to(package).parts:
            continue

        # Git on Windows may change the line endings.
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))

    version = sys.modules["evoplastic"].__version__
    return f"{version} (build {digest.hexdigest()[:8]})"
