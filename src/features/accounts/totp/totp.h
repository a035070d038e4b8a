/* The second factor: enrolling, checking a code, and turning it off. The limits on guessing a code
 * are in login.c, with those on guessing a password. */
#pragma once

#include "auth/sessions.h"

/* The members of a field that takes a code from an authenticator app, or a recovery code. */
#define CODE_FIELD(field_name) .name = (field_name), .type = FIELD_SECRET, .may_be_number = true

/* What an authenticator app needs. */
struct enrolment {
    const char *key;
    const char *uri;
};

/* A code that has been read, and is yet to be spent. With neither member set, it is a wrong one. */
struct presented_code {
    int64_t step;
    const char *recovery_hash;
};

/* Whether signing in as this user needs a code. */
bool totp_is_on(const struct row *user);

/* Gives the session's user a new secret, which counts for nothing until it is confirmed. Refuses if
 * the factor is on. */
const struct error *totp_begin(struct task *task, const struct session *session,
                               struct enrolment *enrolment) MUST_CHECK;

/* The enrolment that this session has begun and can still confirm. Its key is NULL if there is
 * none. */
const struct error *totp_find_enrolment(struct task *task, const struct session *session,
                                        struct enrolment *enrolment) MUST_CHECK;

/* Turns the factor on if `typed` is a right code, and ends the user's other sessions. */
const struct error *totp_confirm(struct task *task, const struct session *session,
                                 const char *typed, struct strings *recovery_codes) MUST_CHECK;

/* Makes a new set of recovery codes, which voids the old one. */
const struct error *totp_renew_recovery_codes(struct task *task, const struct user *user,
                                              struct strings *recovery_codes) MUST_CHECK;

/* Turns the factor off, at the user's own wish. */
const struct error *totp_turn_off(struct task *task, const struct user *user) MUST_CHECK;

/* Inside a transaction: deletes the user's secret and recovery codes, and tells nobody. */
const struct error *totp_forget(struct task *task, int64_t user_id) MUST_CHECK;

/* Deletes the enrolments that were not confirmed in time. */
const struct error *totp_prune(struct task *task) MUST_CHECK;

/* Works out which code `typed` is. Only a code from an app needs the vault. */
const struct error *totp_read_code(struct task *task, int64_t user_id, const char *typed,
                                   struct presented_code *code) MUST_CHECK;

/* Inside a transaction: spends the code, if it is right and has not been spent. */
const struct error *totp_spend_code(struct task *task, const struct user *user,
                                    struct presented_code code, bool *is_accepted) MUST_CHECK;
