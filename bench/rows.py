"""The work that is measured, by the names that choose it."""

from collections.abc import Callable

from .codes import codes
from .costs import costs
from .flood import flood
from .growth import growth
from .links import (
    beside_download,
    idle_connections,
    large,
    medium,
    medium_tls,
    memory,
    new_connections,
    small,
    small_tls,
)
from .many_links import many_links
from .many_orders import order_growth
from .mirror import mirror
from .packages import listing, package
from .posts import post
from .products import product
from .report import Result
from .run import Run
from .single_use import single_use
from .uploads import resumable_upload
from .zip_download import zip_download

ROWS: dict[str, Callable[[Run], list[Result]]] = {
    "small": small,
    "medium": medium,
    "large": large,
    "small_tls": small_tls,
    "medium_tls": medium_tls,
    "new_connections": new_connections,
    "beside_download": beside_download,
    "many_links": many_links,
    "package": package,
    "mirror": mirror,
    "post": post,
    "product": product,
    "listing": listing,
    "single_use": single_use,
    "zip": zip_download,
    "resumable_upload": resumable_upload,
    "flood": flood,
    "codes": codes,
    "growth": growth,
    "order_growth": order_growth,
    "memory": memory,
    "idle_connections": idle_connections,
    "costs": costs,
}
