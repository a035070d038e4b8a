/* How the audit log words the events of orders. */
#pragma once

#include "audit/wording.h"

extern const struct audit_wording order_wording;
