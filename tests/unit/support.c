#include "support.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_OPEN_FOLDERS = 8
};

int arena_set_up(void **state)
{
    *state = arena_new();
    return 0;
}

int arena_tear_down(void **state)
{
    arena_free(*state);
    return 0;
}

const char *outcome_of(const struct error *error)
{
    return error == NULL ? "success" : error_explain(error);
}

/* A linear congruential generator, whose low bits are too regular to use. */
size_t random_below(uint64_t *seed, size_t bound)
{
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (size_t)(*seed >> 33) % bound;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *position)
{
    (void)status;
    (void)kind;
    (void)position;
    return remove(path);
}

static void remove_folder(void *path)
{
    assert_int_equal(nftw(path, remove_entry, MAX_OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS), 0);
}

const char *temporary_folder(struct arena *arena)
{
    const char *parent = getenv("TMPDIR");
    char *path = arena_format(arena, "%s/postern-test-XXXXXX", parent != NULL ? parent : "/tmp");
    assert_non_null(mkdtemp(path));
    arena_defer(arena, remove_folder, path);
    return path;
}
