/* Limits on guessing a secret, kept in the database so that they hold across restarts and nodes.
 *
 * A subject, such as an address or an account, makes one attempt at a time. An attempt takes a
 * turn, which is a short lease on each of its subjects, before the secret is checked, and releases
 * it when the outcome is recorded. Concurrent attempts are therefore counted exactly as if they had
 * been sequential. */
#pragma once

#include "core/task.h"

/* The stored state of a subject. */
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

/* Takes the turn of both subjects or of neither. No turn is taken if either state has changed since
 * it was read. A turn that is never released, as after a crash, expires in a few seconds. */
const struct error *lockouts_take_turn(struct task *task, const struct lockout_state *first,
                                       const struct lockout_state *second,
                                       bool *has_turn) MUST_CHECK;

/* For a secret that is checked so quickly that its transaction can serve as the turn: waits for the
 * subject, holds it until the transaction ends, and reads its state. */
const struct error *lockouts_lock_and_read(struct task *task, const char *subject,
                                           struct lockout_state *state) MUST_CHECK;

/* Inside a transaction: records a failure and releases the turn. `*has_locked` says whether this
 * failure reached the limit. */
const struct error *lockouts_record_failure(struct task *task, const char *subject,
                                            struct lockout_policy policy,
                                            bool *has_locked) MUST_CHECK;

/* Inside a transaction: releases the turn and ends the streak. Earlier failures still count towards
 * a lock. */
const struct error *lockouts_record_success(struct task *task, const char *subject) MUST_CHECK;

/* Inside a transaction: releases the turn of an attempt that neither failed nor succeeded. */
const struct error *lockouts_release_turn(struct task *task, const char *subject) MUST_CHECK;

/* Forgets the subject: its failures, its lock and its turn. If it had a lock, sets `*was_locked`,
 * which may be NULL. */
const struct error *lockouts_clear(struct task *task, const char *subject,
                                   bool *was_locked) MUST_CHECK;

/* Like lockouts_clear(), for a user or an address and for every kind of secret but
 * `spared_kind`, which may be NULL. */
const struct error *lockouts_clear_user(struct task *task, int64_t user_id, const char *spared_kind,
                                        bool *was_locked) MUST_CHECK;
const struct error *lockouts_clear_address(struct task *task, const struct address *address,
                                           bool *was_locked) MUST_CHECK;

/* Deletes the records of one kind of secret that are older than `window`. Anyone can cause such
 * records, so they are kept only while they count towards a lock. */
const struct error *lockouts_prune(struct task *task, const char *kind, int64_t window) MUST_CHECK;
