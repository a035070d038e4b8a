/* Midtrans Snap: a hosted payment page for rupiah. */
#pragma once

#include "features/orders/methods/method.h"

#define MIDTRANS_NOTIFICATION_PATH "/api/payments/midtrans"

extern const struct payment_method midtrans_method;
extern const struct integration_kind midtrans_kind;
extern const struct route midtrans_setup_routes[];
extern const struct route midtrans_notification_routes[];
