/* Finds the kinds that the features have registered, and the integrations of those kinds. */
#include "features/integrations/rules.h"

#include "core/cached.h"

const struct integration_kind *integration_kind_at(const struct services *services, size_t index)
{
    for (const struct feature *const *feature = services->features; *feature != NULL; feature++) {
        const struct integration_kind *const *kind = (*feature)->integration_kinds;
        for (; kind != NULL && *kind != NULL; kind++) {
            if (index-- == 0) {
                return *kind;
            }
        }
    }
    return NULL;
}

const struct integration_kind *integration_kind_named(const struct services *services,
                                                      const char *name)
{
    /* A row that no feature claims can still be listed and deleted. */
    static const struct field no_fields[] = {{0}};
    static const struct integration_kind unknown = {.name = "unknown", .fields = no_fields};
    const struct integration_kind *kind = NULL;
    for (size_t index = 0; (kind = integration_kind_at(services, index)) != NULL; index++) {
        if (string_equals(kind->name, name)) {
            return kind;
        }
    }
    return &unknown;
}

static struct integration parse(const struct services *services, struct arena *arena,
                                const struct row *row)
{
    return (struct integration){
        .id = row_integer(row, "id"),
        .kind = integration_kind_named(services, row_text(row, "kind")),
        .config = json_read(arena, row_text(row, "config")),
        .is_enabled = row_integer(row, "disabled_at") == 0,
    };
}

struct integration integration_of(struct task *task, const struct row *row)
{
    return parse(task->services, task->arena, row);
}

static const struct error *load_integration(struct task *task, struct cache_entry *entry,
                                            struct text kind, const void **value)
{
    const struct row *row = NULL;
    cache_entry_depends_on(entry, INTEGRATIONS_TOPIC);
    TRY(integration_query_by_kind(&task->db, text_copy(task->arena, kind), &row));
    *value = NULL;
    if (row != NULL) {
        struct arena *arena = cache_entry_arena(entry);
        struct integration *integration = ARENA_NEW(arena, struct integration);
        *integration = parse(task->services, arena, row);
        *value = integration;
    }
    return NULL;
}

const struct error *integrations_get(struct task *task, const struct integration_kind *kind,
                                     const struct integration **integration)
{
    static const struct cache_kind by_kind = {.load = load_integration};
    const void *value = NULL;
    TRY(cache_get(task, &by_kind, text_of(kind->name), &value));
    *integration = value;
    return NULL;
}
