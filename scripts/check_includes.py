"""Checks the layout of src/: includes and knowledge point down, and each library has one user."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "src"
LAYERS = (
    "main.c cli doctor backup app features delivery guard auth audit view route http core blob"
    " limit db cache net config base"
).split()
MAX_LISTING = 32

# What gives a feature away in a lower layer, in code and comments alike: its name, paths or terms.
FEATURE_WORDS = re.compile(
    r"""packages?\b(?!-archive) | pubspec | (?<![a-z])pub(?![a-z]) | oauth | blog | asset
    | integration | webhook | alerts?_ | /alerts | comments?_ | /comments | posts?_ | /posts
    | \blinks_ | \blink_(?:max|query|serve|file) | /links | "links" | "codes"
    | /login | /register | /settings(?![.]h) | /admin""",
    re.IGNORECASE | re.VERBOSE,
)

# The start of a library's header, and the start of the paths that may include it.
LIBRARY_USERS: dict[str, str | tuple[str, ...]] = {
    "archive": (
        "features/packages/archive/archive.c",
        "features/packages/archive/pack.c",
        "backup/bundle.c",
    ),
    "argon2.h": "features/accounts/password.c",
    "cmark-gfm": "view/markdown/cmark_",
    "curl/": "net/",
    "ev.h": "http/transport/",
    "gumbo.h": ("view/markdown/html_filter.c", "view/markdown/html_tree.c"),
    "expat.h": "view/image/svg_markup.c",
    "hiredis/": "limit/redis.c",
    "idn2.h": "base/text/url.c",
    "ini.h": "config/file.c",
    "jerror.h": "view/image/jpeg_codec.c",
    "jpeglib.h": "view/image/jpeg_codec.c",
    "jwt.h": "auth/access_token.c",
    "libpq-fe.h": "db/postgres_connection.c",
    "llhttp.h": "http/transport/parser.c",
    "magic.h": "delivery/media_type.c",
    "maxminddb.h": "features/alerts/country_file.c",
    "nettle/": "base/crypto.c",
    "openssl/": ("base/crypto.c", "http/transport/tls.c"),
    "png.h": "view/image/png_codec.c",
    "qrencode.h": "view/qr_code.c",
    "sqlite3.h": "db/sqlite_connection.c",
    "utf8proc.h": "base/text/unicode.c",
    "webp/": "view/image/webp_codec.c",
    "xxhash.h": "base/hash_table.c",
    "yaml.h": ("features/packages/archive/yaml.c", "features/packages/archive/yaml_dialect.c"),
    "zlib.h": (
        "delivery/zip/checksum.c",
        "features/packages/archive/inflater.c",
        "http/gzip.c",
        "view/image/png.c",
    ),
    "zxcvbn.h": "features/accounts/password.c",
}


def depth_of(path: str) -> int:
    return LAYERS.index(path.split("/")[0])


def feature_of(path: str) -> str | None:
    layer, *rest = path.split("/")
    return rest[0] if layer == "features" and len(rest) > 1 else None


def check_own(user: str, header: str) -> Iterator[str]:
    feature = feature_of(header)
    if not {user.split("/")[0], header.split("/")[0]} <= set(LAYERS):
        yield "one of them is in no layer"
    elif depth_of(header) < depth_of(user):
        yield "includes must point down the layers"
    elif feature not in (None, feature_of(user)) and header != f"features/{feature}/{feature}.h":
        yield f"a feature is reached only through features/{feature}/{feature}.h"


def check_library(user: str, header: str) -> Iterator[str]:
    for library, allowed in LIBRARY_USERS.items():
        if header.startswith(library) and not user.startswith(allowed):
            yield f"only {allowed} may use that library"


def check_file(user: str, text: str) -> Iterator[str]:
    for bracket, header in re.findall(r'^#include (["<])(.+)[">]', text, re.M):
        check = check_own if bracket == '"' else check_library
        for reason in check(user, header):
            yield f"src/{user} includes {header}: {reason}"
    if user.split("/")[0] in LAYERS[LAYERS.index("features") + 1 :]:
        for number, line in enumerate(text.splitlines(), 1):
            if found := FEATURE_WORDS.search(line):
                yield f"src/{user}:{number} says {found[0]}: lower layers name no feature"


def problems(source: Path) -> Iterator[str]:
    for path in sorted(source.rglob("*")):
        user = str(path.relative_to(source))
        if path.is_file():
            yield from check_file(user, path.read_text())
        elif len(list(path.iterdir())) > MAX_LISTING:
            yield f"src/{user} has more than {MAX_LISTING} entries: give it subfolders"


if __name__ == "__main__":
    sys.exit("\n".join(problems(Path(sys.argv[1]) if sys.argv[1:] else SOURCE)) or None)
