"""Checks that includes point down the layers, and that each library has one user."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "src"
FEATURES = ["links", "assets", "blog", "packages", "accounts", "alerts", "integrations"]
LAYERS = [
    ["main.c"],
    ["cli"],
    ["backup"],
    ["app"],
    FEATURES,
    ["delivery"],
    ["guard"],
    ["audit"],
    ["view"],
    ["http"],
    ["store"],
    ["net"],
    ["base"],
]
DEPTH = {folder: depth for depth, layer in enumerate(LAYERS) for folder in layer}

# The start of a library's header, and the start of the paths that may include it.
LIBRARY_USERS: dict[str, str | tuple[str, ...]] = {
    "archive": ("packages/archive.c", "backup/bundle.c"),
    "argon2.h": "accounts/password.c",
    "cmark-gfm": "view/markdown.c",
    "curl/": "net/",
    "gnutls/": "http/tls.c",
    "hiredis/": "store/redis.c",
    "idn2.h": "base/url.c",
    "ini.h": "base/settings_file.c",
    "jwt.h": "guard/access_token.c",
    "libpq-fe.h": "store/postgres_connection.c",
    "magic.h": "delivery/media_type.c",
    "maxminddb.h": "alerts/country_file.c",
    "microhttpd.h": "http/daemon/",
    "nettle/": "base/crypto.c",
    "openssl/": "base/crypto.c",
    "sqlite3.h": "store/sqlite_connection.c",
    "utf8proc.h": "base/unicode.c",
    "xxhash.h": "base/table.c",
    "yaml.h": "packages/yaml.c",
    "zlib.h": "packages/archive.c",
    "zxcvbn.h": "accounts/password.c",
}


def check_own(user: str, header: str) -> Iterator[str]:
    own_folder = user.split("/")[0]
    folder = header.split("/")[0]
    if own_folder not in DEPTH or folder not in DEPTH:
        yield "one of them is in no layer"
    elif DEPTH[folder] < DEPTH[own_folder]:
        yield "includes must point down the layers"
    elif folder in FEATURES and folder != own_folder and header != f"{folder}/{folder}.h":
        yield f"a feature is reached only through {folder}/{folder}.h"


def check_library(user: str, header: str) -> Iterator[str]:
    for library, allowed in LIBRARY_USERS.items():
        if header.startswith(library) and not user.startswith(allowed):
            yield f"only {allowed} may use that library"


def problems() -> Iterator[str]:
    for path in sorted(SOURCE.rglob("*.[ch]")):
        user = str(path.relative_to(SOURCE))
        for bracket, header in re.findall(r'^#include (["<])(.+)[">]', path.read_text(), re.M):
            check = check_own if bracket == '"' else check_library
            for reason in check(user, header):
                yield f"src/{user} includes {header}: {reason}"


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or None)
