/* The mail that brings a new code to an address. */
#pragma once

#include "features/mail.h"

extern const struct mail_kind code_letter;

/* Inside the transaction that makes the code valid: queues the mail, with the code encrypted. */
const struct error *code_letter_queue(struct task *task, const char *recipient,
                                      const char *code) MUST_CHECK;
