#include "auth/session_queries.h"
#include "base/clock.h"
#include "db/database.h"
#include "support.h"

static void add_session(struct db *db, const char *name, int64_t created_at)
{
    assert_succeeds(db_change(
        db,
        "INSERT INTO sessions (user_id, selector, verifier_hash, is_cookie, must_change_password,"
        " ip_address, user_agent, fingerprint, agent_fingerprint, created_at, refreshed_at,"
        " last_used_at) VALUES (1, $1, '', 0, 0, '', '', '', '', $2, $2, $2)",
        VALUES(db_text(name), db_integer(created_at)), NULL));
}

/* A task whose time lags is what a job has if the clock is set forward while it runs. */
static void a_session_that_began_during_the_job_is_kept(void **state)
{
    struct arena *arena = *state;
    struct settings settings = {.session_absolute_timeout = DAY, .refresh_token_lifetime = DAY};
    struct services services = {.settings = &settings};
    assert_succeeds(database_open_sqlite(
        arena, arena_format(arena, "%s/db", temporary_folder(arena)), &services.database));
    struct task task = task_new(&services, arena, clock_now() - 10 * DAY, "test");
    assert_succeeds(database_migrate(&task.db));
    assert_succeeds(
        db_change(&task.db,
                  "INSERT INTO users (id, username, email, username_key, email_key, role,"
                  " password_changed_at, created_at) VALUES (1, '', '', '', '', 'member', 0, 0)",
                  NO_VALUES, NULL));
    add_session(&task.db, "expired", task.now - 2 * DAY);
    add_session(&task.db, "new", clock_now());
    add_session(&task.db, "from a wrong clock", clock_now() + 2 * DAY);

    assert_succeeds(session_query_prune(&task));
    const struct row *kept = NULL;
    assert_succeeds(db_select(&task.db, "SELECT selector FROM sessions", NO_VALUES, &kept));
    assert_non_null(kept);
    assert_string_equal(row_text(kept, "selector"), "new");
    assert_null(kept->next);
}

int main(void)
{
    const struct CMUnitTest tests[] = {ARENA_TEST(a_session_that_began_during_the_job_is_kept)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
