#include "base/threads/thread.h"
#include "db/database.h"
#include "support.h"

/* There are more writers than one batch takes. */
enum {
    WRITER_COUNT = 80,
    ROUND_COUNT = 12,
    TRANSACTION_COUNT = WRITER_COUNT * ROUND_COUNT
};

enum fate {
    COMMITS,
    GIVES_UP,
    BREAKS_AN_INDEX,
    FATE_COUNT
};

/* cmocka's assertions work only on the main thread, so each writer records what it saw. */
struct outcome {
    const struct error *error;
    int64_t rows_after;
};

struct writer {
    pthread_t thread;
    struct db db;
    int64_t first;
    struct outcome outcomes[ROUND_COUNT];
};

static const struct error gave_up = {.kind = ERROR_INVALID, .message = "gave up"};

static struct db open_database(struct arena *arena, const char *path)
{
    struct db db = {.arena = arena, .may_wait = true};
    assert_succeeds(database_open_sqlite(arena, path, &db.database));
    return db;
}

static const struct error *write_halves(struct db *db, int64_t id)
{
    static const char insert[] = "INSERT INTO halves (id, half) VALUES ($1, $2)";
    TRY(db_change(db, "UPDATE total SET count = count + 1", NO_VALUES, NULL));
    TRY(db_change(db, insert, VALUES(db_integer(id), db_integer(0)), NULL));
    int64_t second = id % FATE_COUNT == BREAKS_AN_INDEX ? 0 : 1;
    TRY(db_change(db, insert, VALUES(db_integer(id), db_integer(second)), NULL));
    return id % FATE_COUNT == GIVES_UP ? &gave_up : NULL;
}

/* Outside a transaction this reads on another connection, which sees only what is committed. */
static int64_t count_rows(struct db *db, int64_t id)
{
    int64_t count = 0;
    const struct error *error =
        db_number(db, "SELECT count(*) FROM halves WHERE id = $1", VALUES(db_integer(id)), &count);
    return error == NULL ? count : -1;
}

static void *write_rounds(void *context)
{
    struct writer *writer = context;
    for (int64_t round = 0; round < ROUND_COUNT; round++) {
        struct outcome *outcome = &writer->outcomes[round];
        outcome->error =
            IN_TRANSACTION(&writer->db, write_halves(&writer->db, writer->first + round));
        outcome->rows_after = count_rows(&writer->db, writer->first + round);
    }
    return NULL;
}

static void check_writer(struct db *reopened, const struct writer *writer)
{
    for (int64_t round = 0; round < ROUND_COUNT; round++) {
        const struct outcome *outcome = &writer->outcomes[round];
        int64_t id = writer->first + round;
        int64_t fate = id % FATE_COUNT;
        if (fate == BREAKS_AN_INDEX) {
            assert_true(outcome->error != NULL && outcome->error->kind == ERROR_CONFLICT);
        } else {
            assert_string_equal(outcome_of(outcome->error),
                                fate == COMMITS ? "success" : "gave up");
        }
        assert_int_equal(outcome->rows_after, fate == COMMITS ? 2 : 0);
        assert_int_equal(count_rows(reopened, id), fate == COMMITS ? 2 : 0);
    }
}

static void a_member_that_rolls_back_leaves_the_others_whole(void **state)
{
    struct arena *arena = *state;
    const char *path = arena_format(arena, "%s/test.db", temporary_folder(arena));
    struct db db = open_database(arena, path);
    assert_succeeds(db_change(&db, "CREATE TABLE halves (id INT, half INT, UNIQUE (id, half))",
                              NO_VALUES, NULL));
    assert_succeeds(db_change(&db, "CREATE TABLE total AS SELECT 0 AS count", NO_VALUES, NULL));
    struct writer *writers = ARENA_ARRAY(arena, struct writer, WRITER_COUNT);
    for (int64_t index = 0; index < WRITER_COUNT; index++) {
        struct writer *writer = &writers[index];
        writer->db = (struct db){.database = db.database, .arena = arena_new(), .may_wait = true};
        writer->first = index * ROUND_COUNT;
        assert_succeeds(thread_start(arena, "writer", write_rounds, writer, &writer->thread));
    }
    for (size_t index = 0; index < WRITER_COUNT; index++) {
        pthread_join(writers[index].thread, NULL);
    }
    struct db reopened = open_database(arena, path);
    for (size_t index = 0; index < WRITER_COUNT; index++) {
        check_writer(&reopened, &writers[index]);
        arena_free(writers[index].db.arena);
    }
    int64_t total = 0;
    assert_succeeds(db_number(&reopened, "SELECT count FROM total", NO_VALUES, &total));
    assert_int_equal(total, TRANSACTION_COUNT / FATE_COUNT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(a_member_that_rolls_back_leaves_the_others_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
