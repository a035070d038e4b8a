#include "features/orders/user_data.h"

static const struct member order_shape[] = {
    {.name = "reference"},
    {.name = "title"},
    {.name = "status"},
    {.name = "email"},
    {.name = "amount_in_minor_units", .type = MEMBER_INTEGER},
    {.name = "refunded_in_minor_units", .type = MEMBER_INTEGER},
    {.name = "currency"},
    {.name = "method"},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "paid_at", .type = MEMBER_TIME},
    {.name = "refunded_at", .type = MEMBER_TIME},
    {0},
};

/* Anyone can register with any address, so an order is never matched by its address. */
static const struct user_data_list lists[] = {
    {"orders",
     "SELECT *, asset_title AS title, amount AS amount_in_minor_units,"
     " refunded_amount AS refunded_in_minor_units"
     " FROM orders WHERE user_id = $1 AND id > $2 ORDER BY id LIMIT $3",
     order_shape},
    {0},
};

static const struct error *preview(struct task *task, int64_t user_id,
                                   struct deletion_preview *preview)
{
    int64_t has_any = 0;
    TRY(db_number(&task->db, "SELECT 1 FROM orders WHERE user_id = $1 LIMIT 1",
                  VALUES(db_integer(user_id)), &has_any));
    if (has_any != 0) {
        strings_add(task->arena, &preview->kept,
                    "Orders stay in the seller's books, with the email address that was given at "
                    "checkout. Each order's link keeps working, and becomes the only way to its "
                    "files, so keep it.");
    }
    return NULL;
}

static const struct erasure erasures[] = {{.sql = DETACH_BATCH("orders", "")}, {0}};

const struct user_data order_user_data = {.lists = lists, .preview = preview, .erasures = erasures};
