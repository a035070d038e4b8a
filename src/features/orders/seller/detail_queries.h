/* The SQL of an order's page for staff. */
#pragma once

#include "db/db.h"

/* Rows of title and downloads, for each of the files that the order's right covers. */
const struct error *detail_query_downloads(struct db *db, const struct row *order,
                                           const struct row **files) MUST_CHECK;

/* The max_downloads and available_until of the order's right, or NULL if it has none. */
const struct error *detail_query_right(struct db *db, const struct row *order,
                                       const struct row **right) MUST_CHECK;
