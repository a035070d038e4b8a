/* Limits on guessing a secret, kept in the database so that they hold across restarts and nodes.
 *
 * A subject, such as an address or an account, makes one attempt at a time. An attempt takes its
 * subjects' turn before it is judged and gives it back with its outcome, so attempts in parallel
 * are counted exactly as if they had come in a row. */
#pragma once

#include "core/task.h"

/* What is known of a subject. */
struct lockout_state {
    const char *subject;
    bool is_busy;
    int64_t streak; /* failures since the last success */
    int64_t failed_at;
    int64_t locked_until;
};

/* `failures` within `window` lock the subject for `duration`. */
struct lockout_policy {
    int64_t failures;
    int64_t window;
    int64_t duration;
};

/* The subject of a user or an address, for one kind of secret, such as "password". Each kind has
 * counts of its own. */
const char *lockouts_user_subject(struct arena *arena, const char *kind, int64_t user_id);
const char *lockouts_address_subject(struct arena *arena, const char *kind,
                                     const struct address *address);

/* Reads a subject's state. If it was recorded before the clock was set back, it is first moved to
 * the present, so that a delay or a lock lasts no longer than it was meant to. */
const struct error *lockouts_read(struct task *task, const char *subject,
                                  struct lockout_state *state) MUST_CHECK;

/* Takes the turn of both subjects or of neither. It is not taken if either has changed since it was
 * read. A turn that is never given back, as after a crash, lapses in a few seconds. */
const struct error *lockouts_take_turn(struct task *task, const struct lockout_state *first,
                                       const struct lockout_state *second,
                                       bool *has_turn) MUST_CHECK;

/* For a secret that is judged so quickly that its transaction can serve as the turn: waits for the
 * subject, holds it until the transaction ends, and reads its state. */
const struct error *lockouts_lock_and_read(struct task *task, const char *subject,
                                           struct lockout_state *state) MUST_CHECK;

/* Inside a transaction: gives the turn back after a failure. `*has_locked` says that this one
 * reached the limit. */
const struct error *lockouts_record_failure(struct task *task, const char *subject,
                                            struct lockout_policy limit,
                                            bool *has_locked) MUST_CHECK;

/* Inside a transaction: gives the turn back and ends the streak. The failures still count. */
const struct error *lockouts_record_success(struct task *task, const char *subject) MUST_CHECK;

/* Forgets the subject: its failures, its lock and its turn. If it had a lock, sets `*was_locked`,
 * which may be NULL. */
const struct error *lockouts_clear(struct task *task, const char *subject,
                                   bool *was_locked) MUST_CHECK;

/* The same for a user or an address, and every kind of secret. */
const struct error *lockouts_clear_user(struct task *task, int64_t user_id,
                                        bool *was_locked) MUST_CHECK;
const struct error *lockouts_clear_address(struct task *task, const struct address *address,
                                           bool *was_locked) MUST_CHECK;

/* Deletes the records of one kind of secret that are older than `window`. Strangers add them, so
 * none is kept for longer than it counts. */
const struct error *lockouts_prune(struct task *task, const char *kind, int64_t window) MUST_CHECK;
