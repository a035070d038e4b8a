/* The thread that computes the CRC-32 of assets' files, which a ZIP must know before it is sent.
 *
 * It reads a file after that has been stored, so no upload waits for it. It leaves the only file of
 * an asset alone until someone asks for a ZIP of that. */
#pragma once

#include "core/task.h"

/* The feature's `open` and `start`. */
const struct error *checksums_open(struct arena *arena, const struct settings *settings,
                                   const void **state) MUST_CHECK;
const struct error *checksums_start(struct arena *arena,
                                    const struct services *services) MUST_CHECK;

/* Has the thread look for new files. Call it after the commit that adds or replaces one. */
void checksums_wake(const struct task *task);

/* Has the thread take this asset's files next. */
void checksums_hurry(const struct task *task, int64_t asset_id);
