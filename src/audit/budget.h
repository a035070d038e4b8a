/* Decides which of the events that strangers cause get a row of their own. Each of the others is
 * counted in the summary of its kind, which is one row in each AUDIT_FOLD_PERIOD.
 *
 * Events are of one kind if they agree in type, outcome and reason, in whether they are suspicious,
 * and in whether they name a user. An event gets a row if any of these has room:
 *
 * - its kind's reserve, so that a flood of one kind hides no other;
 * - the allowance that all kinds share, which the setting audit_refusal_rate sizes;
 * - the reserve for persistent addresses, so that one which keeps trying still raises its alerts.
 *
 * A budget does no locking. */
#pragma once

#include "audit/entry.h"

struct audit_budget;

/* Returns an unspent budget that is freed with the arena. */
struct audit_budget *audit_budget_new(struct arena *arena);

/* Whether the entry may have a row of its own. Nothing is spent if a row with its fold_key exists
 * already. */
bool audit_budget_admit(struct audit_budget *budget, struct task *task,
                        const struct audit_entry *entry);

/* Returns the entry to write in place of one that was not admitted, which adds to the count of its
 * kind's summary. Its strings are in the task's arena. */
struct audit_entry audit_budget_summarize(struct audit_budget *budget, struct task *task,
                                          const struct audit_entry *entry);
