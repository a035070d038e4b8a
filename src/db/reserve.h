/* The reserve is space on the data disk that is kept for SQLite, so that an operator can still log
 * in, revoke, delete and back up once the disk is full.
 *
 * A file holds the space, since nothing else keeps other programs from taking it. The file shrinks
 * in small steps, each just before a transaction, so that a program which goes on filling the disk
 * gets only a step at a time. The file's size is the only state, and all processes share it. */
#pragma once

#include "config/settings.h"

/* The path of the reserve file in the folder `data`. */
const char *reserve_path(struct arena *arena, const char *data);

/* The part of the reserve that a running server leaves to commands and to the next start. */
int64_t reserve_for_commands(const struct settings *settings);

/* If the disk lacks room for a transaction, shrinks the file at `path` by a step, but not below
 * `floor` bytes. Returns whether room was lacking. */
bool reserve_release_step(const char *path, int64_t floor);

/* Grows the reserve as far as the disk allows. Gives ERROR_STORAGE_FULL unless the reserve reaches
 * its full size with space to spare; the caller must then put off work that can wait. A site on
 * PostgreSQL has no reserve. */
const struct error *reserve_refill(struct arena *arena, const struct settings *settings) MUST_CHECK;

/* Calls reserve_refill(), and then makes a test write to detect a disk that has free space but
 * refuses writes. */
const struct error *reserve_check(struct arena *arena, const struct settings *settings) MUST_CHECK;

/* Gives ERROR_STORAGE_FULL if `size` more bytes at `path` would leave its disk so full that the
 * database might have to draw on the reserve. */
const struct error *reserve_require_room(struct arena *arena, const char *path,
                                         int64_t size) MUST_CHECK;
