"""The schema of a site's database, as the database itself describes it."""

from support.storage import EmbeddedStorage

IN_SQLITE = """
    SELECT t.name AS table_name, c.name AS column_name, k."table" AS target
    FROM sqlite_master t JOIN pragma_table_info(t.name) c
    LEFT JOIN pragma_foreign_key_list(t.name) k ON k."from" = c.name
    WHERE t.type = 'table'
"""
IN_POSTGRES = """
    SELECT t.relname AS table_name, c.attname AS column_name, target.relname AS target
    FROM pg_class t JOIN pg_attribute c ON c.attrelid = t.oid AND c.attnum > 0
    LEFT JOIN pg_constraint k ON k.conrelid = t.oid AND k.contype = 'f' AND c.attnum = ANY(k.conkey)
    LEFT JOIN pg_class target ON target.oid = k.confrelid
    WHERE t.relkind = 'r' AND t.relnamespace = current_schema()::regnamespace
    AND NOT c.attisdropped
"""


def columns_of(site):
    """Each column as its table, its name, and the table that it refers to or None."""
    rows = site.storage.query(IN_SQLITE if type(site.storage) is EmbeddedStorage else IN_POSTGRES)
    return [(row["table_name"], row["column_name"], row["target"]) for row in rows]
