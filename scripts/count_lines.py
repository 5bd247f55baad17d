"""The package's length without docstrings, beside another checkout's if one is named."""

import ast
import sys
from pathlib import Path


def length(package: Path) -> tuple[int, int]:
    """Lines that are neither blank nor docstrings, and their characters without indentation."""
    lines = []
    for file in package.rglob("*.py*"):
        if file.suffix in (".py", ".pyi"):
            text = file.read_text(encoding="utf-8")
            docstrings = {
                number
                for node in ast.walk(ast.parse(text))
                if isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", 0), str)
                for number in range(node.lineno, node.end_lineno + 1)
            }
            lines += [line for n, line in enumerate(text.splitlines(), 1) if n not in docstrings]
    for file in package.rglob("*.toml"):
        lines += file.read_text(encoding="utf-8").splitlines()
    kept = [line.strip() for line in lines if line.strip()]
    return len(kept), sum(map(len, kept))


if __name__ == "__main__":
    for checkout in [Path(__file__).resolve().parents[1], *map(Path, sys.argv[1:])]:
        print("{}: {:,} lines, {:,} characters".format(checkout, *length(checkout / "evoplastic")))
