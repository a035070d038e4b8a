/* The manual method: the buyer follows the seller's instructions, and staff mark the order paid. */
#include "features/orders/methods/method.h"

enum {
    MAX_INSTRUCTIONS_LENGTH = 10000
};

static const struct field fields[] = {
    INTEGRATION_FIELDS,
    {.name = "instructions",
     .type = FIELD_TEXT,
     .maximum = MAX_INSTRUCTIONS_LENGTH,
     .help = "How to pay, in Markdown. An order's page shows it with the amount and a reference."},
    {0},
};

const struct integration_kind manual_kind = {
    .name = "manual",
    .label = "Manual payment",
    .group = "Payments",
    .summary = "Buyers pay by bank transfer or a QR picture, and you mark their orders as paid.",
    .form = "orders/methods/manual",
    .fields = fields,
    .required = "instructions",
    .delete_warning =
        "Pending orders lose their instructions, but you can still mark them as paid.",
};

const struct payment_method manual_method = {.kind = &manual_kind, .label = "Bank transfer"};

const struct route manual_routes[] = {INTEGRATION_ROUTES("manual", fields), {0}};
