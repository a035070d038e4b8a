/* Payment through Stripe's hosted Checkout. */
#pragma once

#include "features/orders/methods/method.h"

extern const struct payment_method stripe_method;
extern const struct integration_kind stripe_kind;

/* The routes that set it up, and the one that Stripe notifies. */
extern const struct route stripe_account_routes[];
extern const struct route stripe_notification_routes[];
