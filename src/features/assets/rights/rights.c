/* Giving, revoking and resetting a right. */
#include "features/assets/rights/queries.h"

#include "features/feature.h"

#include <inttypes.h>

bool asset_needs_right(const struct row *asset)
{
    return !row_integer(asset, "is_published") || !string_equals(row_text(asset, "type"), "free");
}

bool right_is_in_window(const struct task *task, const struct row *right)
{
    int64_t end = row_integer(right, "available_until");
    return end == 0 || end > task->now;
}

const struct error *right_lock(struct task *task, int64_t id)
{
    return db_lock(&task->db, arena_format(task->arena, "right %" PRId64, id));
}

const struct error *rights_give(struct task *task, const struct new_right *right, int64_t *id)
{
    return right_query_insert(task, right, id);
}

const struct error *rights_set_revoked(struct task *task, int64_t id, bool is_revoked)
{
    return is_revoked ? right_query_revoke(task, id) : right_query_restore(&task->db, id);
}

const struct error *rights_set_user(struct task *task, int64_t id, int64_t user_id)
{
    return right_query_set_user(&task->db, id, user_id);
}

const struct right_source *rights_source(const struct task *task)
{
    const struct feature *const *feature = task->services->features;
    while (*feature != NULL && (*feature)->right_source == NULL) {
        feature++;
    }
    return *feature != NULL ? (*feature)->right_source : NULL;
}

const struct error *rights_reset(struct task *task, int64_t id, struct terms terms)
{
    TRY(right_lock(task, id));
    return right_query_reset(task, id, terms_end(terms, task->now));
}

const struct error *rights_are_held(struct task *task, struct holder holder, int64_t asset_id,
                                    bool *is_held)
{
    const struct row *rights = NULL;
    TRY(right_query_held(&task->db, holder, asset_id, &rights));
    *is_held = rights != NULL;
    return NULL;
}

const struct error *rights_are_current(struct task *task, struct holder holder, int64_t asset_id,
                                       bool *is_current)
{
    const struct row *right = NULL;
    TRY(right_query_held(&task->db, holder, asset_id, &right));
    while (right != NULL && !right_is_in_window(task, right)) {
        right = right->next;
    }
    *is_current = right != NULL;
    return NULL;
}
