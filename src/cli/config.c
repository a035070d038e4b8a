#include "cli/columns.h"
#include "cli/help.h"

static const struct argument arguments[] = {
    {"--markdown",
     NULL,
     {.name = "markdown",
      .type = FIELD_BOOLEAN,
      .help = "Print the reference of all settings instead."}},
    {0},
};

static void print_reference(const struct setting *table)
{
    puts("| Setting | Default | Meaning |\n|---|---|---|");
    for (const struct setting *setting = table; setting->name != NULL; setting++) {
        const char *quote = setting->default_value != NULL ? "`" : "";
        printf("| `%s` | %s%s%s | %s |\n", setting->name, quote, help_default_of(setting), quote,
               setting->help);
    }
}

static const char *shown_value(const struct settings *settings, const struct setting *setting)
{
    const char *value = settings->sources[setting - settings->table].value;
    if (string_equals(setting->name, "public_url")) {
        return settings->public_url;
    }
    if (value == NULL) {
        return help_default_of(setting);
    }
    return setting->is_secret ? "********" : value;
}

static const struct error *show_settings(struct invocation *invocation)
{
    if (json_get_boolean(invocation->values, "markdown")) {
        print_reference(invocation->settings->table);
        return NULL;
    }
    struct columns table = columns_new(invocation->task.arena, "SETTING, VALUE, ORIGIN");
    for (const struct setting *setting = invocation->settings->table; setting->name != NULL;
         setting++) {
        columns_add(&table, setting->name);
        columns_add(&table, shown_value(invocation->settings, setting));
        columns_add(&table,
                    invocation->settings->sources[setting - invocation->settings->table].origin);
    }
    columns_print(&table);
    return NULL;
}

const struct command config_command = {
    .name = "config",
    .summary = "Show each setting with its value and where that came from",
    .arguments = arguments,
    .run = show_settings,
};
