/* The fields `price_amount` and `currency`, as staff and their programs send them. */
#pragma once

#include "base/text/money.h"
#include "route/handler.h"

enum {
    MAX_PRICE_LENGTH = 40
};

#define AMOUNT_FIELDS                                                          \
    {.name = "price_amount",                                                   \
     .is_clearable = true,                                                     \
     .may_be_number = true,                                                    \
     .maximum = MAX_PRICE_LENGTH,                                              \
     .help = "The price at checkout, such as 19.90; blank for none."},         \
    {                                                                          \
        .name = "currency", .is_clearable = true, .maximum = MAX_PRICE_LENGTH, \
        .help = "An ISO 4217 code, such as EUR."                               \
    }

struct price_input {
    const struct money *amount; /* as in `struct asset_change` */
    /* For an amount that a form sent and that can be read in two ways: the query with which the
     * asset's page asks which was meant. `amount` is then NULL. */
    const char *question_query;
};

/* Reads the request's AMOUNT_FIELDS. `asset` is NULL for a new one. The API is refused an amount
 * that can be read in two ways. */
const struct error *price_input_read(struct request *request, const struct row *asset,
                                     struct price_input *input) MUST_CHECK;

/* The fields of a `question_query`. */
extern const struct field price_question_fields[];

/* If the request has a `question_query`, sets `price_question` in `page` to what was `typed` and to
 * its possible `readings`, the likelier first. */
const struct error *price_input_add_question(struct request *request, json_t *page) MUST_CHECK;
