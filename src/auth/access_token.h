/* Access tokens: HS256 JWTs under the key that app_key derives for "access token". */
#pragma once

#include "core/task.h"

struct access_claims {
    int64_t user_id;    /* sub */
    int64_t session_id; /* sid */
    int64_t generation; /* gen */
    int64_t expires_at; /* exp */
};

/* Signs the claims. */
const char *access_token_write(struct task *task, const struct access_claims *claims);

/* Whether `token` is ours and signed with HS256. The caller must check its expiry. */
bool access_token_read(struct task *task, const char *token, struct access_claims *claims);
