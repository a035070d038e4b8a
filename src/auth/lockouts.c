#include "auth/lockouts.h"

#include "auth/user.h"
#include "base/clock.h"

#include <assert.h>

enum {
    MAX_TURN_DURATION = 10 * SECOND,
    /* This is tighter than CLOCK_TOLERANCE, since it adds to how long a login can be delayed. */
    MAX_CLOCK_SKEW = 5 * SECOND
};

/* This error rolls back the first subject's turn when the second subject's is taken. */
static const struct error turn_is_taken = {
    .kind = ERROR_CONFLICT, .code = "conflict", .message = "Try again"};

const char *lockouts_user_subject(struct arena *arena, const char *kind, int64_t user_id)
{
    return arena_format(arena, "%s %s", kind, user_topic(arena, user_id));
}

static const char *address_name(struct arena *arena, const struct address *address)
{
    return arena_format(arena, "address:%s", address_network_text(address).string);
}

const char *lockouts_address_subject(struct arena *arena, const char *kind,
                                     const struct address *address)
{
    return arena_format(arena, "%s %s", kind, address_name(arena, address));
}

static const struct error *read_row(struct task *task, const char *subject, const struct row **row)
{
    return db_select(&task->db, "SELECT * FROM guessers WHERE subject = $1",
                     VALUES(db_text(subject)), row);
}

/* Whether the row was written while the clock was ahead. The clock is read again, since the task
 * may have waited for a lock while other attempts failed. */
static bool is_from_the_future(const struct row *row)
{
    int64_t horizon = clock_now() + MAX_CLOCK_SKEW;
    return row_integer(row, "failed_at") > horizon ||
           row_integer(row, "busy_until") > horizon + MAX_TURN_DURATION;
}

/* Shifts the row's times back so that its last failure is now. A lock keeps the duration that
 * remained at that failure. */
static const struct error *move_to_present(struct task *task, const struct row *row)
{
    struct db_value who = db_text(row_text(row, "subject"));
    int64_t failed_at = row_integer(row, "failed_at");
    struct db_value shift = db_integer(MAXIMUM(failed_at - task->now, 0));
    int64_t changed = 0;
    TRY(db_change(
        &task->db,
        "UPDATE guessers SET busy_until = 0, failed_at = failed_at - $2,"
        " locked_until = CASE WHEN locked_until > $2 THEN locked_until - $2 ELSE 0 END"
        " WHERE subject = $1 AND failed_at = $3 AND busy_until = $4",
        VALUES(who, shift, db_integer(failed_at), db_integer(row_integer(row, "busy_until"))),
        &changed));
    if (changed == 0) {
        return NULL;
    }
    return db_change(&task->db,
                     "UPDATE wrong_guesses SET failed_at = failed_at - $2 WHERE subject = $1",
                     VALUES(who, shift), NULL);
}

const struct error *lockouts_read(struct task *task, const char *subject,
                                  struct lockout_state *state)
{
    const struct row *row = NULL;
    TRY(read_row(task, subject, &row));
    if (row != NULL && is_from_the_future(row)) {
        TRY(IN_TRANSACTION(&task->db, move_to_present(task, row)));
        TRY(read_row(task, subject, &row));
    }
    *state = (struct lockout_state){.subject = subject};
    if (row != NULL) {
        state->is_busy = row_integer(row, "busy_until") > task->now;
        state->streak = row_integer(row, "streak");
        state->failed_at = row_integer(row, "failed_at");
        state->locked_until = row_integer(row, "locked_until");
    }
    return NULL;
}

const struct error *lockouts_lock_and_read(struct task *task, const char *subject,
                                           struct lockout_state *state)
{
    TRY(db_lock(&task->db, subject));
    return lockouts_read(task, subject, state);
}

static const struct error *take_turn(struct task *task, const struct lockout_state *state)
{
    int64_t changed = 0;
    TRY(db_change(&task->db,
                  "INSERT INTO guessers (subject, busy_until) VALUES ($1, $2)"
                  " ON CONFLICT (subject) DO UPDATE SET busy_until = excluded.busy_until"
                  " WHERE guessers.busy_until <= $3 AND guessers.streak = $4"
                  "  AND guessers.failed_at = $5 AND guessers.locked_until = $6",
                  VALUES(db_text(state->subject), db_integer(task->now + MAX_TURN_DURATION),
                         db_integer(task->now), db_integer(state->streak),
                         db_integer(state->failed_at), db_integer(state->locked_until)),
                  &changed));
    return changed == 1 ? NULL : &turn_is_taken;
}

static const struct error *take_both(struct task *task, const struct lockout_state *first,
                                     const struct lockout_state *second)
{
    TRY(take_turn(task, first));
    return take_turn(task, second);
}

const struct error *lockouts_take_turn(struct task *task, const struct lockout_state *first,
                                       const struct lockout_state *second, bool *has_turn)
{
    const struct error *error = first->is_busy || second->is_busy
                                    ? &turn_is_taken
                                    : IN_TRANSACTION(&task->db, take_both(task, first, second));
    *has_turn = error == NULL;
    return error == &turn_is_taken ? NULL : error;
}

static const struct error *clear_failures(struct task *task, const char *subject)
{
    return db_change(&task->db, "DELETE FROM wrong_guesses WHERE subject = $1",
                     VALUES(db_text(subject)), NULL);
}

const struct error *lockouts_record_failure(struct task *task, const char *subject,
                                            struct lockout_policy policy, bool *has_locked)
{
    assert(task->db.depth > 0);
    struct db_value who = db_text(subject);
    struct db_value now = db_integer(task->now);
    struct db_value window_start = db_integer(task->now - policy.window);
    TRY(db_change(&task->db, "INSERT INTO wrong_guesses (subject, failed_at) VALUES ($1, $2)",
                  VALUES(who, now), NULL));
    TRY(db_change(&task->db,
                  "INSERT INTO guessers (subject, failed_at, streak) VALUES ($1, $2, 1)"
                  " ON CONFLICT (subject) DO UPDATE SET busy_until = 0, failed_at = $2,"
                  " streak = CASE WHEN guessers.failed_at > $3 THEN guessers.streak + 1 ELSE 1 END",
                  VALUES(who, now, window_start), NULL));
    int64_t failures = 0;
    TRY(db_number(&task->db,
                  "SELECT count(*) FROM wrong_guesses WHERE subject = $1 AND failed_at > $2",
                  VALUES(who, window_start), &failures));
    *has_locked = failures >= policy.failures;
    if (!*has_locked) {
        return NULL;
    }
    TRY(clear_failures(task, subject));
    return db_change(&task->db, "UPDATE guessers SET locked_until = $2 WHERE subject = $1",
                     VALUES(who, db_integer(task->now + policy.duration)), NULL);
}

const struct error *lockouts_record_success(struct task *task, const char *subject)
{
    assert(task->db.depth > 0);
    return db_change(&task->db, "UPDATE guessers SET busy_until = 0, streak = 0 WHERE subject = $1",
                     VALUES(db_text(subject)), NULL);
}

const struct error *lockouts_release_turn(struct task *task, const char *subject)
{
    assert(task->db.depth > 0);
    return db_change(&task->db, "UPDATE guessers SET busy_until = 0 WHERE subject = $1",
                     VALUES(db_text(subject)), NULL);
}

static const struct error *forget(struct task *task, const char *subject, bool *was_locked)
{
    int64_t locked_until = 0;
    TRY(db_number(&task->db, "DELETE FROM guessers WHERE subject = $1 RETURNING locked_until",
                  VALUES(db_text(subject)), &locked_until));
    if (was_locked != NULL && locked_until > task->now) {
        *was_locked = true;
    }
    return clear_failures(task, subject);
}

const struct error *lockouts_clear(struct task *task, const char *subject, bool *was_locked)
{
    return IN_TRANSACTION(&task->db, forget(task, subject, was_locked));
}

/* A subject is the kind of secret, a space, and who is guessing. */
static const struct error *clear_every_kind(struct task *task, const char *who,
                                            const char *spared_kind, bool *was_locked)
{
    const struct row *row = NULL;
    TRY(db_select(&task->db, "SELECT subject FROM guessers WHERE subject LIKE '% ' || $1",
                  VALUES(db_text(who)), &row));
    for (; row != NULL; row = row->next) {
        struct text subject = text_of(row_text(row, "subject"));
        if (spared_kind == NULL || !text_is(text_cut(&subject, ' '), spared_kind)) {
            TRY(lockouts_clear(task, row_text(row, "subject"), was_locked));
        }
    }
    return NULL;
}

const struct error *lockouts_clear_user(struct task *task, int64_t user_id, const char *spared_kind,
                                        bool *was_locked)
{
    return clear_every_kind(task, user_topic(task->arena, user_id), spared_kind, was_locked);
}

const struct error *lockouts_clear_address(struct task *task, const struct address *address,
                                           bool *was_locked)
{
    return clear_every_kind(task, address_name(task->arena, address), NULL, was_locked);
}

const struct error *lockouts_prune(struct task *task, const char *kind, int64_t window)
{
    struct db_values values =
        VALUES(db_text(kind), db_integer(task->now - window), db_integer(task->now));
    TRY(db_change(&task->db,
                  "DELETE FROM wrong_guesses WHERE subject LIKE $1 || ' %' AND failed_at < $2",
                  values, NULL));
    return db_change(&task->db,
                     "DELETE FROM guessers WHERE subject LIKE $1 || ' %' AND failed_at < $2"
                     " AND locked_until < $3 AND busy_until < $3",
                     values, NULL);
}
