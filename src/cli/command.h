/* A command of the program. Its operands and options are typed fields, as a route's are. */
#pragma once

#include "core/task.h"
#include "route/fields.h"

/* One operand or option. A list of them ends with one whose field has no name. */
struct argument {
    const char *flag;        /* "--days"; NULL for an operand, which is required */
    const char *placeholder; /* "N"; NULL for a flag that takes no value */
    struct field field;
};

struct invocation {
    struct task task; /* has services only if the command needs storage */
    struct settings *settings;
    json_t *values; /* the checked arguments, by field name */
};

struct command {
    const char *name; /* one word or two */
    const char *summary;
    const struct argument *arguments;
    bool needs_storage;
    bool ignores_settings; /* so that it works while the settings are invalid */
    /* An error of the kind ERROR_INVALID is a usage error, and makes the program exit with 2. */
    const struct error *(*run)(struct invocation *invocation);
};

/* Opens storage. A command calls this itself, in place of setting `needs_storage`, if it has checks
 * to make first. */
const struct error *invocation_open(struct invocation *invocation) MUST_CHECK;

/* Waits until running servers have seen a change, so that it is in effect when the command
 * exits. */
void invocation_await_servers(void);

/* Reads a duration argument within bounds. `*duration` is left alone if it was not given. */
const struct error *invocation_duration(const struct invocation *invocation, const char *name,
                                        int64_t minimum, int64_t maximum,
                                        int64_t *duration) MUST_CHECK;

/* Reads an address argument. It also accepts the form "2001:db8::/64", which the log uses. */
const struct error *invocation_address(const struct invocation *invocation, const char *name,
                                       struct address *address) MUST_CHECK;

extern const struct command serve_command;
extern const struct command put_command;
extern const struct command revoke_command;
extern const struct command key_add_command;
extern const struct command key_list_command;
extern const struct command key_rotate_command;
extern const struct command key_revoke_command;
extern const struct command user_add_command;
extern const struct command user_delete_command;
extern const struct command user_list_command;
extern const struct command user_passwd_command;
extern const struct command user_reset_otp_command;
extern const struct command block_command;
extern const struct command unblock_command;
extern const struct command backup_command;
extern const struct command restore_command;
extern const struct command check_command;
extern const struct command accept_files_command;
extern const struct command move_command;
extern const struct command rekey_command;
extern const struct command config_command;
extern const struct command doctor_command;
extern const struct command keygen_command;
