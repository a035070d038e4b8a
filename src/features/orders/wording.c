#include "features/orders/wording.h"

#include <stddef.h>

static const struct event_phrase phrases[] = {
    {"order_paid", "method=manual", "{who} marked {what} as paid: {amount} {currency} for {title}"},
    {"order_paid", NULL, "{email} paid {amount} {currency} for {title} with {what}"},
    {"order_refunded", NULL, "The payment for {what} was refunded"},
    {"order_disputed", NULL, "The payment for {what} was disputed"},
    {"order_reversed", NULL, "The provider took back the payment for {what}"},
    {"order_restored", NULL, "The payment for {what} stands again"},
    {"order_problem", "problem=wrong_amount",
     "The payment for {what} was not {amount} {currency}, so nothing was delivered"},
    {"order_problem", NULL, "The payment for {what} arrived after {title} had been deleted"},
    {"order_resent", NULL, "{who} sent the receipt of {what} again, to {email|its buyer}"},
    {"order_reset", NULL, "{who} reset the downloads of {what}"},
    {0},
};

static const struct resource_kind resources[] = {
    {.prefix = "order",
     .noun = "order",
     .introduction = "order ",
     .table = "orders",
     .name_column = "reference",
     .metadata_name = "reference"},
    {0},
};

const struct audit_wording order_wording = {.phrases = phrases, .resources = resources};
