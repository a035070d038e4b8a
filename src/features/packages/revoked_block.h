/* What follows when a revoked package token is used. */
#pragma once

#include "route/handler.h"

/* A guard for the package routes. A revoked token gets 401, and blocks the address that sent it for
 * a while. The block spares the credentials of other accounts, and tokens made since the
 * revocation. A token that was given in exchange for another counts as old as that one. */
const struct error *revoked_block_guard(struct request *request);
