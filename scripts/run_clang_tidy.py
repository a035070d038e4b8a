"""Runs clang-tidy on C files, but for those that it has already found clean as they are.

Usage: run_clang_tidy.py BUILD_FOLDER FILE...

A clean result is kept as an empty file in $XDG_CACHE_HOME/postern/clang-tidy. Its name is a hash of
all that decides the result: the source, every header that it includes, the compiler's flags, the
.clang-tidy files and the tool's version. The checkout's path is left out, so clones share results.
"""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "postern" / "clang-tidy"
CLANG_TIDY = ["clang-tidy", "--quiet", "--extra-arg=-fno-caret-diagnostics"]


@dataclass(frozen=True)
class Compilation:
    """An entry of compile_commands.json, whose command names no output file."""

    source: Path
    folder: Path
    command: list[str]


def read_compilations(build: Path) -> dict[Path, Compilation]:
    compilations = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        command = shlex.split(entry["command"])
        output = command.index("-o")
        del command[output : output + 2]
        source = Path(entry["file"]).resolve()
        compilations[source] = Compilation(source, Path(entry["directory"]), command)
    return compilations


@cache
def tool_version() -> str:
    return subprocess.check_output([*CLANG_TIDY, "--version"], text=True)


@cache
def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def cache_entry(compilation: Compilation) -> Path | None:
    """Where a clean result is kept, or None if the source cannot be preprocessed.

    The files are hashed whole, because checks also read what the preprocessor drops: comments,
    directives, and the names of macros.
    """
    listing = subprocess.run(
        [*compilation.command, "-M"], cwd=compilation.folder, capture_output=True, text=True
    )
    if listing.returncode != 0:
        return None
    _target, *names = shlex.split(listing.stdout.replace("\\\n", " "))
    inputs = [compilation.folder / name for name in names]
    configurations = (folder / ".clang-tidy" for folder in compilation.source.parents)
    inputs += [path for path in configurations if path.exists()]
    facts = [tool_version(), *CLANG_TIDY, *compilation.command]
    facts += [f"{path} {file_digest(path)}" for path in inputs]
    portable = "\n".join(facts).replace(f"{ROOT}/", "")
    return CACHE / hashlib.sha256(portable.encode()).hexdigest()


def check(build: Path, compilation: Compilation) -> bool:
    """Prints the findings in one source, and returns whether it is clean."""
    entry = cache_entry(compilation)
    if entry and entry.exists():
        return True
    finished = subprocess.run(
        [*CLANG_TIDY, "-p", build, compilation.source],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    print(finished.stdout, end="", flush=True)
    is_clean = finished.returncode == 0
    if entry and is_clean and not finished.stdout:
        entry.touch()
    return is_clean


def main() -> int:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    build, *sources = (Path(argument).resolve() for argument in sys.argv[1:])
    compilations = read_compilations(build)
    for source in sources:
        if source not in compilations:
            sys.exit(f"{source} is not compiled by the build in {build}")
    CACHE.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda source: check(build, compilations[source]), sources))
    print(f"clang-tidy: {results.count(True)} of {len(results)} files are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
