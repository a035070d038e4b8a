/* Keeps the mirror within mirror_size, by evicting what was used least recently.
 *
 * Evicting an archive deletes its row at once, and only retires its file. The file is deleted after
 * a grace period, so that no download which has already found the row is broken. */
#pragma once

#include "core/task.h"

/* Evicts until the mirror fits. What was fetched in the last few seconds is spared, since requests
 * are waiting for it. So is an archive whose hash has changed upstream, which cannot be replaced.
 */
const struct error *mirror_make_room(struct task *task) MUST_CHECK;

/* The periodic job: deletes the retired files whose grace is over, and makes room. */
const struct error *mirror_tidy(struct task *task) MUST_CHECK;

/* Inside a transaction: evicts the archive whose row has this `id` and `name`. */
const struct error *mirror_evict_archive(struct task *task, const struct row *archive) MUST_CHECK;

/* Evicts every archive and every document. */
const struct error *mirror_evict_all(struct task *task) MUST_CHECK;

/* Whether any archive or document is stored. The answer is cached until the next eviction, so
 * it holds only for a mirror that is turned off. */
const struct error *mirror_holds_anything(struct task *task, bool *holds_anything) MUST_CHECK;
