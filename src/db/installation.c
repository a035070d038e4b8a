#include "db/installation.h"

const struct error *installation_get(struct db *db, const char *name, const char **value)
{
    const struct row *row = NULL;
    TRY(db_select(db, "SELECT value FROM installation WHERE name = $1", VALUES(db_text(name)),
                  &row));
    *value = row == NULL ? NULL : row_text(row, "value");
    return NULL;
}

const struct error *installation_set(struct db *db, const char *name, const char *value)
{
    return db_change(db,
                     "INSERT INTO installation (name, value) VALUES ($1, $2)"
                     " ON CONFLICT (name) DO UPDATE SET value = excluded.value",
                     VALUES(db_text(name), db_text(value)), NULL);
}

const struct error *installation_set_if_absent(struct db *db, const char *name,
                                               const char *proposed, const char **value)
{
    TRY(db_change(db,
                  "INSERT INTO installation (name, value) VALUES ($1, $2)"
                  " ON CONFLICT (name) DO NOTHING",
                  VALUES(db_text(name), db_text(proposed)), NULL));
    return installation_get(db, name, value);
}
