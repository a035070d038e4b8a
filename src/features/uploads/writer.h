/* Appends the bytes of one PATCH request to an upload.
 *
 * The row is the truth. Bytes count only once a checkpoint has made them durable and has then
 * committed the new offset together with the digest. Whatever lies beyond that offset is written
 * again by the next request, so a crash at any moment loses bytes but never changes any.
 *
 * A client often resumes before the server knows that its last request is dead. So opening a writer
 * raises the fence in the row, and a writer whose fence is stale can neither write nor commit. */
#pragma once

#include "features/uploads/queries.h"

struct upload_writer;

/* The 409 for an offset that is not the upload's. */
extern const struct error error_wrong_offset;

/* The 413 for bytes beyond the upload's length. */
extern const struct error error_past_length;

/* Takes over an upload at the offset that `upload` has, and keeps `upload` up to date with each
 * checkpoint. The writer lives in the task's arena. */
const struct error *upload_writer_open(struct task *task, struct upload_record *upload,
                                       struct upload_writer **opened) MUST_CHECK;

/* Appends bytes, and makes a checkpoint if one is due or the sender has paused. The upload's last
 * byte is committed only by upload_writer_finish(). */
const struct error *upload_writer_add(struct task *task, struct upload_writer *writer,
                                      struct text bytes, bool is_paused) MUST_CHECK;

/* Commits all that was added, and gives the upload up. */
const struct error *upload_writer_finish(struct task *task,
                                         struct upload_writer *writer) MUST_CHECK;

/* Gives the upload up at its last checkpoint, unless the writer has finished. */
const struct error *upload_writer_abandon(struct task *task,
                                          struct upload_writer *writer) MUST_CHECK;
