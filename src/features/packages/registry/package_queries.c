#include "features/packages/queries.h"

#define ARCHIVE_COLUMNS \
    "version, storage_key, file_size, sha256, description, pubspec, readme, changelog"

#define VERSION_COLUMNS "id, version, version_key, retracted, file_size, sha256, published_at"

const struct tally_kind package_downloads = {
    .sql = "UPDATE packages SET download_count = download_count + $2, last_downloaded_at = $3"
           " WHERE id = $1",
};

const struct error *package_query_by_name(struct db *db, const char *name,
                                          const struct row **package)
{
    return db_select(db, SELECT_PACKAGE " WHERE p.name = $1", VALUES(db_text(name)), package);
}

const struct error *package_query_popular(struct db *db, const struct row **packages,
                                          int64_t *size_of_all)
{
    TRY(db_number(db,
                  "SELECT sum(file_size) FROM (SELECT file_size FROM package_versions"
                  " UNION ALL SELECT file_size FROM package_images) files",
                  NO_VALUES, size_of_all));
    return db_select(
        db,
        "SELECT p.*, 'package' AS kind, '/packages/' || name AS path, download_count AS downloads"
        " FROM (" SELECT_PACKAGE " WHERE p.download_count > 0 ORDER BY p.download_count DESC"
        " LIMIT $1) p ORDER BY download_count DESC",
        VALUES(db_integer(MAX_POPULAR_PACKAGES)), packages);
}

const struct error *package_query_presence(struct db *db, struct package_presence *presence)
{
    int64_t found = 0;
    TRY(db_number(db, "SELECT 1 FROM package_audiences WHERE audience = $1 LIMIT 1",
                  VALUES(db_text(AUDIENCE_PUBLIC)), &found));
    presence->has_public = found != 0;
    TRY(db_number(db, "SELECT 1 FROM packages WHERE is_sample = 0 LIMIT 1", NO_VALUES, &found));
    presence->has_real = found != 0;
    return db_number(db, "SELECT user_id FROM packages WHERE is_sample = 1", NO_VALUES,
                     &presence->sample_owner_id);
}

const struct error *package_query_save(struct task *task, const char *name,
                                       const struct package_options *settings, int64_t *id)
{
    const struct db_column columns[] = {
        {"name", db_text(name)},
        {"user_id", db_optional(settings->owner.user_id)},
        {"org_id", db_optional(settings->owner.org_id)},
        {"visibility", db_text(settings->visibility)},
        {"read_roles", db_text(settings->read_roles)},
        {"write_roles", db_text(settings->write_roles)},
        {"discontinued", db_integer(settings->is_discontinued)},
        {"replaced_by", db_text(settings->replaced_by)},
        {0},
    };
    return db_save(&task->db, "packages", columns, task->now, id);
}

const struct error *package_query_set_latest(struct task *task, int64_t id, int64_t version_id)
{
    return db_change(&task->db,
                     "UPDATE packages SET (latest, description) = (SELECT version, description"
                     " FROM package_versions WHERE id = $2), updated_at = $3 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(version_id), db_integer(task->now)), NULL);
}

const struct error *grant_query_list(struct db *db, int64_t package_id, const struct row **grants)
{
    return db_select(
        db,
        "SELECT g.*, CASE g.type WHEN 'user' THEN (SELECT username FROM users"
        " WHERE id = g.subject_id)  WHEN 'organization' THEN (SELECT name FROM organizations"
        " WHERE id = g.subject_id)  WHEN 'team' THEN (SELECT o.name || '/' || t.name FROM teams t"
        " JOIN organizations o ON o.id = t.org_id   WHERE t.id = g.subject_id) END AS subject"
        " FROM package_grants g WHERE g.package_id = $1 ORDER BY g.id",
        VALUES(db_integer(package_id)), grants);
}

static struct db_value type_of(struct db *db, const struct package_grant *grant)
{
    return db_text(access_choice_name(db->arena, GRANTEE_CHOICES, grant->type));
}

const struct error *grant_query_save(struct db *db, int64_t package_id,
                                     const struct package_grant *grant)
{
    return db_change(
        db,
        "INSERT INTO package_grants (package_id, type, subject_id, permission)"
        " VALUES ($1, $2, $3, $4) ON CONFLICT (package_id, type, subject_id)"
        " DO UPDATE SET permission = excluded.permission",
        VALUES(db_integer(package_id), type_of(db, grant), db_integer(grant->subject_id),
               db_text(access_choice_name(db->arena, PERMISSION_CHOICES, grant->permission))),
        NULL);
}

const struct error *grant_query_delete(struct db *db, int64_t package_id,
                                       const struct package_grant *grant, int64_t *deleted)
{
    return db_change(
        db, "DELETE FROM package_grants WHERE package_id = $1 AND type = $2 AND subject_id = $3",
        VALUES(db_integer(package_id), type_of(db, grant), db_integer(grant->subject_id)), deleted);
}

const struct error *version_query_list(struct db *db, int64_t package_id,
                                       const struct row **versions)
{
    return db_select(db, "SELECT " VERSION_COLUMNS " FROM package_versions WHERE package_id = $1",
                     VALUES(db_integer(package_id)), versions);
}

const struct error *version_query_list_pubspecs(struct db *db, int64_t package_id,
                                                const struct row **versions)
{
    return db_select(
        db, "SELECT " VERSION_COLUMNS ", pubspec FROM package_versions WHERE package_id = $1",
        VALUES(db_integer(package_id)), versions);
}

const struct error *version_query_totals(struct db *db, int64_t package_id, int64_t upload_id,
                                         int64_t *count, int64_t *pubspecs_size)
{
    TRY(db_number(db, "SELECT count(*) FROM package_versions WHERE package_id = $1",
                  VALUES(db_integer(package_id)), count));
    /* SQLite has no octet_length() before 3.43, and length() of text counts characters. */
    const char *size =
        db_is_postgres(db) ? "octet_length(pubspec)" : "length(CAST(pubspec AS BLOB))";
    return db_number(
        db,
        arena_format(
            db->arena,
            "SELECT sum(%s) FROM (SELECT pubspec FROM package_versions WHERE package_id = $1"
            " UNION ALL SELECT pubspec FROM package_uploads WHERE id = $2) pubspecs",
            size),
        VALUES(db_integer(package_id), db_integer(upload_id)), pubspecs_size);
}

const struct error *version_query_by_key(struct db *db, int64_t package_id, const char *key,
                                         const struct row **version)
{
    return db_select(db,
                     "SELECT * FROM package_versions WHERE package_id = $1 AND version_key = $2",
                     VALUES(db_integer(package_id), db_text(key)), version);
}

const struct error *version_query_insert(struct task *task, int64_t package_id, const char *key,
                                         int64_t upload_id)
{
    TRY(db_change(&task->db, "UPDATE packages SET is_sample = 0 WHERE id = $1 AND is_sample = 1",
                  VALUES(db_integer(package_id)), NULL));
    return db_change(
        &task->db,
        "INSERT INTO package_versions (package_id, version_key, published_at, publisher_id,"
        " " ARCHIVE_COLUMNS ") SELECT $1, $2, $3, $5, " ARCHIVE_COLUMNS
        " FROM package_uploads WHERE id = $4",
        VALUES(db_integer(package_id), db_text(key), db_integer(task->now), db_integer(upload_id),
               db_optional(task->actor.user_id)),
        NULL);
}

const struct error *version_query_retract(struct db *db, int64_t id, bool is_retracted)
{
    return db_change(db, "UPDATE package_versions SET retracted = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(is_retracted)), NULL);
}

const struct error *upload_query_insert(struct task *task, const char *ticket_hash,
                                        const char *credential)
{
    return db_change(&task->db,
                     "INSERT INTO package_uploads (ticket_hash, credential, state, created_at,"
                     " updated_at) VALUES ($1, $2, 'open', $3, $3)",
                     VALUES(db_text(ticket_hash), db_text(credential), db_integer(task->now)),
                     NULL);
}

const struct error *upload_query_find(struct db *db, const char *ticket_hash,
                                      const struct row **upload)
{
    return db_select(db,
                     "SELECT id, credential, state, message, name, version, storage_key,"
                     " file_size, sha256, created_at FROM package_uploads WHERE ticket_hash = $1",
                     VALUES(db_text(ticket_hash)), upload);
}

const struct error *upload_query_receive(struct task *task, int64_t id,
                                         const struct receipt *receipt)
{
    const struct pubspec *pubspec = &receipt->contents.pubspec;
    const struct db_column columns[] = {
        {"state", db_text("received")},
        {"message", db_text(receipt->refusal)},
        {"name", db_text(pubspec->name)},
        {"version", db_text(pubspec->version)},
        {"storage_key", db_text(receipt->storage_key)},
        {"file_size", db_integer(receipt->spool->size)},
        {"sha256", db_text(receipt->spool->sha256)},
        {"description", db_text(pubspec->description)},
        {"pubspec", db_text(pubspec->json)},
        {"readme", db_text(receipt->contents.readme)},
        {"changelog", db_text(receipt->contents.changelog)},
        {0},
    };
    return db_save(&task->db, "package_uploads", columns, task->now, &id);
}

const struct error *upload_query_finalize(struct db *db, int64_t id, const char *state,
                                          const char *message)
{
    return db_change(
        db,
        "UPDATE package_uploads SET state = $2, message = $3, storage_key = NULL, pubspec = NULL,"
        " readme = NULL, changelog = NULL WHERE id = $1",
        VALUES(db_integer(id), db_text(state), db_text(message)), NULL);
}

const struct error *upload_query_prune(struct db *db, int64_t time, const struct row **deleted)
{
    return db_select(db, "DELETE FROM package_uploads WHERE created_at < $1 RETURNING storage_key",
                     VALUES(db_integer(time)), deleted);
}
