#include "app/pages/menus.h"

#include "app/features.h"
#include "auth/sessions.h"

/* A page belongs to the entry that has the same first two segments: "/admin/users/{name}" to
 * "/admin/users", and not to "/admin". */
static bool is_under(const char *page, struct text entry_path)
{
    struct text own = text_skip(text_of(page), 1);
    struct text other = text_skip(entry_path, 1);
    bool has_same_area = text_equals(text_cut(&own, '/'), text_cut(&other, '/'));
    return has_same_area && text_equals(text_cut(&own, '/'), other);
}

static bool belongs_to(const char *page, const struct menu_entry *entry)
{
    struct text others = text_of(entry->other_paths);
    while (others.length > 0) {
        if (is_under(page, text_cut(&others, ' '))) {
            return true;
        }
    }
    return is_under(page, text_of(entry->path));
}

static void insert_by_position(json_t *entries, json_t *entry)
{
    size_t index = 0;
    while (index < json_array_size(entries) &&
           json_get_integer(json_array_get(entries, index), "position") <=
               json_get_integer(entry, "position")) {
        index++;
    }
    json_array_insert(entries, index, entry);
}

static bool is_shown(struct task *task, const struct feature *feature,
                     const struct menu_entry *entry)
{
    return feature->shows_menu_entry == NULL || feature->shows_menu_entry(task, entry->path);
}

static void add_group(struct task *task, json_t *menu, enum menu_group group, const char *page)
{
    struct arena *arena = task->arena;
    json_t *entries = json_build(arena, "[]");
    for (const struct feature *const *feature = app_features; *feature != NULL; feature++) {
        for (const struct menu_entry *entry = (*feature)->menu;
             entry != NULL && entry->label != NULL; entry++) {
            if (entry->group != group || !is_shown(task, *feature, entry)) {
                continue;
            }
            bool is_current = belongs_to(page, entry);
            insert_by_position(entries, json_build(arena, "{s:s, s:s, s:i, s:b}", "label",
                                                   entry->label, "path", entry->path, "position",
                                                   entry->position, "is_current", is_current));
        }
    }
    if (json_array_size(menu) > 0 && json_array_size(entries) > 0) {
        json_set_boolean(json_array_get(entries, 0), "starts_group", true);
    }
    json_array_extend(menu, entries);
}

json_t *menus_describe(struct request *request, const char *page)
{
    if (request->session == NULL) {
        return NULL;
    }
    struct arena *arena = request->task.arena;
    json_t *admin = json_build(arena, "[]");
    json_t *account = json_build(arena, "[]");
    if (user_is_staff(&request->session->user)) {
        add_group(&request->task, admin, MENU_CONTENT, page);
    }
    if (request->session->user.role == ROLE_ADMIN) {
        add_group(&request->task, admin, MENU_MONITORING, page);
        add_group(&request->task, admin, MENU_ACCESS, page);
    }
    add_group(&request->task, account, MENU_ACCOUNT, page);
    return json_build(arena, "{s:O, s:O}", "admin", admin, "account", account);
}
