/* How the audit log describes the mirror's events. */
#pragma once

#include "audit/wording.h"

extern const struct audit_wording mirror_wording;
