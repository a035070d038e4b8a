/* Invitations to an organisation. The accounts feature keeps them and mails them. */
#pragma once

#include "features/accounts/accounts.h"

extern const struct invitation_kind org_invitation_kind;
extern const struct route org_invitation_routes[];
