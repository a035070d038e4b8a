/* The ticket that carries a browser from the password to the code, so that the page of the second
 * step holds no password. It opens nothing without a code. */
#pragma once

#include "core/task.h"

/* A ticket for a user who has just given the right password. */
const char *ticket_issue(struct task *task, const struct row *user);

/* Finds the user of a ticket. `*user` is NULL if the ticket is forged, is over five minutes old or
 * comes from another user agent, or if the user has since signed in, or changed their password or
 * their factor. */
const struct error *ticket_find_user(struct task *task, const char *ticket,
                                     const struct row **user) MUST_CHECK;
