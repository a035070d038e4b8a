/* The SQL of the staff's list of orders, which is newest first. No query's work grows with the
 * number of orders. */
#pragma once

#include "db/statements.h"

enum {
    /* Counting and paging stop here. An export does not. */
    MAX_LISTED_ORDERS = 10000,
    /* No index finds a part of a text, so such a search reads only so many orders. */
    MAX_SCANNED_ORDERS = 5000,
};

enum order_search_kind {
    SEARCH_NONE,
    SEARCH_EXACT, /* by a whole address, reference or id, among all orders */
    SEARCH_PART,  /* by a part of an address, reference or title, among the newest */
};

/* The ways to read a text that staff search for. */
struct order_search {
    enum order_search_kind kind;
    const char *text;
    const char *email;     /* NULL if the text has no address */
    const char *reference; /* the text's letters and digits, spelt as in a reference */
    int64_t id;
};

/* A member that is NULL, false or 0 matches anything, except `to`. */
struct order_filter {
    struct order_search search;
    const char *status;
    const char *method;
    int64_t asset_id;
    bool has_problem; /* one that no refund has settled */
    int64_t from;
    int64_t to; /* exclusive */
    /* The last order that an export has sent. */
    int64_t last_created_at;
    int64_t last_id;
};

#define ORDER_STATUSES "pending, paid, expired, refunded, disputed"

const struct error *list_query_orders(struct db *db, const struct order_filter *filter,
                                      struct paging paging, const struct row **orders) MUST_CHECK;

/* Counts the matching orders, but no more than `limit`. */
const struct error *list_query_count(struct db *db, const struct order_filter *filter,
                                     int64_t limit, int64_t *count) MUST_CHECK;

/* Gives the id of the one product that has this title, in any letter case, or else 0. */
const struct error *list_query_product_named(struct db *db, const char *title,
                                             int64_t *asset_id) MUST_CHECK;

/* Rows of id and title for the products that have a price. */
const struct error *list_query_products(struct db *db, const struct row **products) MUST_CHECK;
