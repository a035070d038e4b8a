/* Creating batches of codes, and finding, revoking and resetting codes. */
#include "features/assets/rules.h"

#include "audit/audit.h"
#include "core/jobs.h"
#include "core/keyring.h"
#include "features/assets/codes/code.h"
#include "features/assets/codes/letter.h"

#include <inttypes.h>
#include <stdlib.h>

/* A transaction with this many codes holds the database's writer for a few milliseconds. */
enum {
    CODES_IN_TRANSACTION = 1024
};

/* The codes that are still to be written. */
struct pending_codes {
    int64_t batch_id;
    const struct hashed_code *codes;
    size_t count;
};

static const struct error no_code = {
    .kind = ERROR_NOT_FOUND, .code = "code_not_found", .message = "There is no such code"};

static const struct error key_reused = {
    .kind = ERROR_CONFLICT,
    .code = "idempotency_key_reused",
    .message = "This Idempotency-Key was used for a different order",
};

const char *batches_topic(struct arena *arena, int64_t asset_id)
{
    return arena_format(arena, "batches:%" PRId64, asset_id);
}

static struct digest order_key(const struct task *task)
{
    return keyring_derive(task->services->keyring, "code order");
}

static struct idempotency_record identify_order(struct task *task, const struct batch_order *order,
                                                const char *key)
{
    struct arena *arena = task->arena;
    const char *scoped = arena_format(arena, "%" PRId64 "\n%s\n%s", task->actor.user_id,
                                      text_of(task->actor.client_name).bytes, key);
    const char *terms = arena_format(arena, "%" PRId64 " %" PRId64 " %" PRId64 " %" PRId64 " %s",
                                     order->asset_id, order->quantity, order->max_downloads,
                                     order->expires_at, text_of(order->label).bytes);
    if (order->recipient != NULL) {
        terms = arena_format(arena, "%s\n%s", terms, order->recipient);
    }
    return (struct idempotency_record){.key_hash = crypto_sha256_hex(arena, text_of(scoped)),
                                       .order_hash = crypto_sha256_hex(arena, text_of(terms))};
}

/* Fills `batch` with the codes of an earlier order that had the same Idempotency-Key. The batch's
 * id is 0 if there was no such order. */
static const struct error *
find_earlier_order(struct task *task, const struct idempotency_record *record, struct batch *batch)
{
    const struct row *earlier = NULL;
    *batch = (struct batch){0};
    TRY(idempotency_query_find(task, record->key_hash, &earlier));
    if (earlier == NULL) {
        return NULL;
    }
    if (!string_equals(row_text(earlier, "order_hash"), record->order_hash)) {
        return &key_reused;
    }
    struct digest key = order_key(task);
    struct text codes;
    if (!crypto_unseal(task->arena, &key, text_of(row_text(earlier, "sealed_codes")), &codes)) {
        return error_fault(task->arena, ERROR_INTERNAL,
                           "the stored response to an order is damaged");
    }
    *batch =
        (struct batch){row_integer(earlier, "batch_id"), strings_split(task->arena, codes, " ")};
    return NULL;
}

static int compare_hashes(const void *left, const void *right)
{
    return strcmp(((const struct hashed_code *)left)->hash,
                  ((const struct hashed_code *)right)->hash);
}

static const struct error *write_chunk(struct task *task, void *context, bool *is_done)
{
    struct pending_codes *pending_codes = context;
    size_t count = MINIMUM(pending_codes->count, CODES_IN_TRANSACTION);
    TRY(batch_query_add_codes(&task->db, pending_codes->batch_id, pending_codes->codes, count));
    pending_codes->codes += count;
    pending_codes->count -= count;
    *is_done = pending_codes->count == 0;
    return NULL;
}

static const struct error *write_codes(struct task *task, const struct batch_order *order,
                                       struct batch *batch)
{
    size_t count = (size_t)order->quantity;
    struct hashed_code *hashed = ARENA_ARRAY(task->arena, struct hashed_code, count);
    for (size_t index = 0; index < count; index++) {
        const char *code = code_generate(task->arena, order->asset_id);
        strings_add(task->arena, &batch->codes, code);
        hashed[index] = (struct hashed_code){code_hash(task, code), code_prefix(task->arena, code)};
    }
    /* With the codes sorted like the index, each transaction touches only a few index pages. */
    qsort(hashed, count, sizeof *hashed, compare_hashes);
    TRY(IN_TRANSACTION(&task->db, batch_query_insert(task, order, &batch->id)));
    return job_run_in_batches(task, write_chunk, &(struct pending_codes){batch->id, hashed, count});
}

static const struct error *complete_batch(struct task *task, const struct batch_order *order,
                                          const struct idempotency_record *record,
                                          struct strings codes)
{
    int64_t changed = 0;
    TRY(batch_query_complete(task, record->batch_id, &changed));
    if (changed == 0) {
        return &error_no_asset;
    }
    if (record->key_hash != NULL) {
        TRY(idempotency_query_insert(task, record));
    }
    TRY(db_invalidate(&task->db, batches_topic(task->arena, order->asset_id)));
    json_t *metadata = json_build(task->arena, "{s:s?}", "label", order->label);
    json_set_integer(metadata, "batch_id", record->batch_id);
    json_set_integer(metadata, "quantity", order->quantity);
    const char *action = "codes_created";
    if (order->recipient != NULL) {
        TRY(code_letter_queue(task, order->recipient, codes.items[0]));
        json_set_text(metadata, "email", order->recipient);
        action = "code_mailed";
    }
    return audit_record_action(task, action, asset_resource(task->arena, order->asset_id),
                               metadata);
}

const struct error *batches_create(struct task *task, const struct batch_order *order,
                                   const char *idempotency_key, struct batch *batch)
{
    struct idempotency_record record = {0};
    *batch = (struct batch){0};
    if (idempotency_key != NULL) {
        record = identify_order(task, order, idempotency_key);
        TRY(find_earlier_order(task, &record, batch));
        if (batch->id != 0) {
            return NULL;
        }
    }
    if (order->expires_at != 0 && order->expires_at <= task->now) {
        return error_in_field(task->arena, "expires_at", "must be in the future");
    }
    TRY(write_codes(task, order, batch));
    record.batch_id = batch->id;
    if (idempotency_key != NULL) {
        struct digest key = order_key(task);
        record.sealed_codes =
            crypto_seal(task->arena, &key, text_of(strings_join(task->arena, batch->codes, " ")));
    }
    const struct error *error =
        IN_TRANSACTION(&task->db, complete_batch(task, order, &record, batch->codes));
    if (error != NULL && error->kind == ERROR_CONFLICT && idempotency_key != NULL) {
        /* A retry of the same order committed first, so return its codes. The batch written here is
         * never completed, and so its codes never become valid. */
        TRY(find_earlier_order(task, &record, batch));
        return batch->id != 0 ? NULL : error;
    }
    return error;
}

static const struct error *revoke_batch(struct task *task, int64_t id, const struct row **batch)
{
    TRY(batch_query_revoke(task, id));
    TRY(batch_query_by_id(&task->db, id, batch));
    if (*batch == NULL) {
        return error_new(task->arena, ERROR_NOT_FOUND, "batch_not_found", "There is no such batch");
    }
    int64_t asset_id = row_integer(*batch, "asset_id");
    TRY(db_invalidate(&task->db, batches_topic(task->arena, asset_id)));
    return audit_record_action(task, "batch_revoked", asset_resource(task->arena, asset_id),
                               json_build(task->arena, "{s:I}", "batch_id", (json_int_t)id));
}

const struct error *batches_revoke(struct task *task, int64_t id, const struct row **batch)
{
    return IN_TRANSACTION(&task->db, revoke_batch(task, id, batch));
}

const struct error *codes_find(struct task *task, int64_t id, const struct row **code)
{
    TRY(code_query_by_id(task, id, code));
    return *code == NULL ? &no_code : NULL;
}

const struct error *codes_find_typed(struct task *task, struct text typed, const struct row **code)
{
    const char *normalised = code_normalise(task->arena, typed);
    if (normalised == NULL) {
        return error_in_field(task->arena, "code", "has a typing mistake, or is not whole");
    }
    TRY(code_query_by_hash(task, code_hash(task, normalised), code));
    return *code == NULL ? &no_code : NULL;
}

static const struct error *record_code_action(struct task *task, const char *action,
                                              const struct row *code)
{
    json_t *metadata = json_build(task->arena, "{s:s}", "prefix", row_text(code, "prefix"));
    json_set_integer(metadata, "code_id", row_integer(code, "id"));
    return audit_record_action(
        task, action, asset_resource(task->arena, row_integer(code, "asset_id")), metadata);
}

/* The code is read after it is marked, so that the right of a racing redemption is seen. */
static const struct error *revoke_code(struct task *task, int64_t id, const struct row **code)
{
    TRY(code_query_revoke(task, id));
    TRY(codes_find(task, id, code));
    if (row_integer(*code, "right_id") != 0) {
        TRY(rights_set_revoked(task, row_integer(*code, "right_id"), true));
    }
    return record_code_action(task, "code_revoked", *code);
}

const struct error *codes_revoke(struct task *task, int64_t id, const struct row **code)
{
    return IN_TRANSACTION(&task->db, revoke_code(task, id, code));
}

static const struct error *reset_code(struct task *task, int64_t id, const struct row **code)
{
    TRY(codes_find(task, id, code));
    if (row_integer(*code, "right_id") != 0) {
        const struct row *asset = NULL;
        TRY(assets_find(task, row_integer(*code, "asset_id"), &asset));
        TRY(rights_reset(task, row_integer(*code, "right_id"), asset_terms(task, asset)));
        TRY(codes_find(task, id, code));
    }
    return record_code_action(task, "code_reset", *code);
}

const struct error *codes_reset(struct task *task, int64_t id, const struct row **code)
{
    return IN_TRANSACTION(&task->db, reset_code(task, id, code));
}
