#include "delivery/single_use/queries.h"

#include "base/lifetime.h"

#define COLUMNS                                                                           \
    "id, issued_at, variant, file_version, form_hash, payer_id, claimed_at, replaced_at," \
    " resumes, bytes_counted, sent_spans, completed_spans, is_segmented, has_broken,"     \
    " open_responses, finished_at, spent_at, keep_until"

#define IS_STOPPED DOWNLOAD_IS_STOPPED_SQL("$1", "$2")

/* A connection that dies silently is noticed only much later. So a download that is this old when
 * its holder asks for another is presumed to have broken off. A younger one is not, because tokens
 * that were collected beforehand and used together would then all be free. */
enum {
    PRESUMED_BROKEN_AFTER = 5 * SECOND
};

const struct tally_kind tokens_spent_late = {
    .sql = "UPDATE download_tokens SET finished_at = coalesce(finished_at, $3), spent_at = $3"
           " WHERE id = $1 AND spent_at IS NULL",
};

const struct tally_kind tokens_broken_late = {
    .sql = "UPDATE download_tokens SET has_broken = 1, open_responses = open_responses - $2"
           " WHERE id = $1",
};

static const struct error *select_record(struct db *db, const char *sql, struct db_values values,
                                         struct token_record *record)
{
    const struct row *row = NULL;
    TRY(db_select(db, sql, values, &row));
    if (row == NULL) {
        *record = (struct token_record){.variant = ""};
        return NULL;
    }
    *record = (struct token_record){
        .id = row_integer(row, "id"),
        .issued_at = row_integer(row, "issued_at"),
        .variant = row_text(row, "variant"),
        .file_version = row_text(row, "file_version"),
        .is_from_form = row_text(row, "form_hash") != NULL,
        .payer_id = row_integer(row, "payer_id"),
        .claimed_at = row_integer(row, "claimed_at"),
        .replaced_at = row_integer(row, "replaced_at"),
        .resumes = row_integer(row, "resumes"),
        .bytes_counted = row_integer(row, "bytes_counted"),
        .sent_spans = row_text(row, "sent_spans"),
        .completed_spans = row_text(row, "completed_spans"),
        .is_segmented = row_integer(row, "is_segmented") != 0,
        .has_broken = row_integer(row, "has_broken") != 0,
        .open_responses = row_integer(row, "open_responses"),
        .finished_at = row_integer(row, "finished_at"),
        .spent_at = row_integer(row, "spent_at"),
        .keep_until = row_integer(row, "keep_until"),
    };
    return NULL;
}

const struct error *token_query_insert(struct task *task, const struct download *download,
                                       const char *token, const char *form_hash, int64_t keep_until)
{
    struct address_text subscriber = address_network_text(&task->actor.address);
    return db_change(&task->db,
                     "INSERT INTO download_tokens (issued_at, token_hash, kind, variant,"
                     " file_version, subscriber, form_hash, keep_until)"
                     " VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
                     VALUES(db_integer(download->issued_at),
                            db_text(crypto_sha256_hex(task->arena, text_of(token))),
                            db_text(download->kind->name), db_text(download->variant),
                            db_text(download->file_version), db_text(subscriber.string),
                            db_text(form_hash), db_integer(keep_until)),
                     NULL);
}

const struct error *token_query_find(struct db *db, struct text token, int64_t issued_at,
                                     struct token_record *record)
{
    const char *sql =
        "SELECT " COLUMNS " FROM download_tokens WHERE issued_at = $1 AND token_hash = $2";
    struct db_value hash = db_text(crypto_sha256_hex(db->arena, token));
    TRY(select_record(db, sql, VALUES(db_integer(issued_at), hash), record));
    if (record->id != 0) {
        return NULL;
    }
    /* Version 0.1 did not store the time. */
    return select_record(db, sql, VALUES(db_integer(0), hash), record);
}

const struct error *token_query_by_form(struct db *db, const char *form_hash,
                                        struct token_record *record)
{
    return select_record(
        db, "SELECT " COLUMNS " FROM download_tokens WHERE form_hash = $1 ORDER BY id DESC LIMIT 1",
        VALUES(db_text(form_hash)), record);
}

/* SQLite has no SELECT FOR UPDATE. */
const struct error *token_query_lock(struct db *db, struct token_record *record)
{
    return select_record(
        db, "UPDATE download_tokens SET resumes = resumes WHERE id = $1 RETURNING " COLUMNS,
        VALUES(db_integer(record->id)), record);
}

const struct error *token_query_save(struct db *db, const struct token_record *record)
{
    return db_change(db,
                     "UPDATE download_tokens SET resumes = $2, bytes_counted = $3, sent_spans = $4,"
                     " completed_spans = $5, is_segmented = $6, has_broken = $7, finished_at = $8,"
                     " spent_at = $9, keep_until = $10, open_responses = $11 WHERE id = $1",
                     VALUES(db_integer(record->id), db_integer(record->resumes),
                            db_integer(record->bytes_counted), db_text(record->sent_spans),
                            db_text(record->completed_spans), db_integer(record->is_segmented),
                            db_integer(record->has_broken), db_optional(record->finished_at),
                            db_optional(record->spent_at), db_integer(record->keep_until),
                            db_integer(record->open_responses)),
                     NULL);
}

const struct error *token_query_claim(struct db *db, const struct token_record *record,
                                      int64_t *changed)
{
    return db_change(db,
                     "UPDATE download_tokens SET claimed_at = $2, bytes_counted = $3,"
                     " is_segmented = $4, keep_until = $5, open_responses = 1"
                     " WHERE id = $1 AND claimed_at IS NULL",
                     VALUES(db_integer(record->id), db_integer(record->claimed_at),
                            db_integer(record->bytes_counted), db_integer(record->is_segmented),
                            db_integer(record->keep_until)),
                     changed);
}

const struct error *token_query_set_payer(struct db *db, const struct token_record *record)
{
    return db_change(db, "UPDATE download_tokens SET payer_id = $2, keep_until = $3 WHERE id = $1",
                     VALUES(db_integer(record->id), db_integer(record->payer_id),
                            db_integer(record->keep_until)),
                     NULL);
}

const struct error *token_query_spend(struct db *db, int64_t id, int64_t time, int64_t keep_until,
                                      int64_t *changed)
{
    return db_change(db,
                     "UPDATE download_tokens SET finished_at = $2, spent_at = $2, keep_until = $3,"
                     " open_responses = open_responses - 1"
                     " WHERE id = $1 AND finished_at IS NULL AND replaced_at IS NULL",
                     VALUES(db_integer(id), db_integer(time), db_integer(keep_until)), changed);
}

const struct error *token_query_user(struct db *db, int64_t user_id, const struct row **user)
{
    return db_select(
        db, "SELECT id AS user_id, username, email, role, is_disabled FROM users WHERE id = $1",
        VALUES(db_integer(user_id)), user);
}

/* An unfinished download counts as broken if its transfer failed, if it is presumed to have, if it
 * was claimed from another address before the new token was issued, or if the clock has been set
 * back since its claim. */
const struct error *downloads_list_broken(struct task *task, const struct download *download,
                                          int64_t payer_id, const struct row **tokens)
{
    struct address_text subscriber = address_network_text(&task->actor.address);
    return db_select(
        &task->db,
        "SELECT variant, min(id) AS id FROM download_tokens WHERE payer_id = $1 AND kind = $2"
        " AND finished_at IS NULL AND replaced_at IS NULL"
        " AND (has_broken = 1 OR claimed_at <= $3 OR (claimed_at < $4 AND subscriber <> $5)"
        "  OR claimed_at > $6) GROUP BY variant",
        VALUES(db_integer(payer_id), db_text(download->kind->name),
               db_integer(download->issued_at - PRESUMED_BROKEN_AFTER),
               db_integer(download->issued_at), db_text(subscriber.string),
               db_integer(task->now + CLOCK_TOLERANCE)),
        tokens);
}

const struct error *downloads_replace(struct task *task, int64_t token_id, int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE download_tokens SET replaced_at = $2"
                     " WHERE id = $1 AND replaced_at IS NULL AND finished_at IS NULL",
                     VALUES(db_integer(token_id), db_integer(task->now)), changed);
}

/* The condition is repeated, so that PostgreSQL checks it again after waiting for a resumption. */
const struct error *downloads_replace_stopped(struct task *task, const struct download_kind *kind,
                                              int64_t payer_id, int64_t *changed)
{
    return db_change(&task->db,
                     "UPDATE download_tokens SET replaced_at = $3 WHERE " IS_STOPPED
                     " AND id = (SELECT min(id) FROM download_tokens WHERE " IS_STOPPED ")",
                     VALUES(db_text(kind->name), db_integer(payer_id), db_integer(task->now)),
                     changed);
}

const struct error *downloads_prune(struct task *task)
{
    return db_change(&task->db, "DELETE FROM download_tokens WHERE keep_until < $1",
                     VALUES(db_integer(task->now)), NULL);
}
