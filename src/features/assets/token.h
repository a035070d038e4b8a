/* The text of a download token: base64url("asset:user:address:time:nonce"), a dot, and the
 * HMAC-SHA-256 of that first part. The address is a keyed hash, so a URL does not give it away. */
#pragma once

#include "core/task.h"

enum token_status {
    TOKEN_VALID,
    TOKEN_MALFORMED,
    TOKEN_FORGED,
    TOKEN_WRONG_ADDRESS, /* made for another address */
};

struct token_claims {
    int64_t asset_id;
    int64_t user_id;
    int64_t issued_at;
};

/* Creates a token that is bound to the task's address and time. */
const char *download_token_write(struct task *task, int64_t asset_id, int64_t user_id);

/* Parses and verifies a token that was sent from the task's address. The claims can be trusted only
 * if the result is TOKEN_VALID or TOKEN_WRONG_ADDRESS. */
enum token_status download_token_read(struct task *task, struct text token,
                                      struct token_claims *claims);
