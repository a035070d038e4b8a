#include "features/uploads/user_data.h"

/* The job that prunes uploads removes the bytes and the row of one that has ended. */
static const struct error *release(struct task *task, const struct user *user)
{
    return db_change(&task->db, "UPDATE resumable_uploads SET expires_at = 0 WHERE owner = $1",
                     VALUES(db_text(user_topic(task->arena, user->id))), NULL);
}

const struct user_data upload_user_data = {.release = release};
