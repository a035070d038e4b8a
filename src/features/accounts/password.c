#include "features/accounts/password.h"

#include "base/text/buffer.h"
#include "base/text/unicode.h"
#include "features/accounts/settings.h"

#include <argon2.h>
#include <inttypes.h>
#include <zxcvbn.h>

enum {
    SALT_SIZE = 16,
    HASH_SIZE = 32,
    MAX_ENCODING_LENGTH = 160,
    /* Only this many bytes of a password count towards its strength. */
    MAX_ESTIMATED_SIZE = 100,
    /* zxcvbn's time grows with about the fifth power of the length of a keyboard pattern such as
     * "1212", so it is given at most this many bytes at a time. */
    MAX_PIECE_SIZE = 36,
    MIN_REPEAT_LENGTH = 8,
    /* Input longer than this cannot compose to MAX_PASSWORD_LENGTH characters or fewer, because a
     * decomposed character takes at most twelve bytes. */
    MAX_INPUT_SIZE = 12 * MAX_PASSWORD_LENGTH,
};

static const struct error *argon_fault(struct task *task, int outcome)
{
    return error_fault(task->arena, ERROR_UNAVAILABLE, "cannot hash a password: %s",
                       argon2_error_message(outcome));
}

const struct error *password_hash(struct task *task, const char *password, const char **hash)
{
    const char *composed = unicode_compose(task->arena, password);
    char salt[SALT_SIZE];
    crypto_random(salt, sizeof salt);
    char *encoded = arena_allocate(task->arena, MAX_ENCODING_LENGTH);
    int outcome = argon2id_hash_encoded(
        (uint32_t)account_settings(task->settings)->password_hash_passes,
        (uint32_t)(account_settings(task->settings)->password_hash_memory / KIB), 1, composed,
        strlen(composed), salt, sizeof salt, HASH_SIZE, encoded, MAX_ENCODING_LENGTH);
    *hash = encoded;
    return outcome == ARGON2_OK ? NULL : argon_fault(task, outcome);
}

const struct error *password_verify(struct task *task, const char *hash, const char *password,
                                    bool *matches)
{
    *matches = false;
    if (strlen(password) > MAX_INPUT_SIZE) {
        return NULL;
    }
    if (hash == NULL) {
        return password_hash(task, password, &hash);
    }
    const char *composed = unicode_compose(task->arena, password);
    int outcome = argon2id_verify(hash, composed, strlen(composed));
    *matches = outcome == ARGON2_OK;
    return *matches || outcome == ARGON2_VERIFY_MISMATCH ? NULL : argon_fault(task, outcome);
}

static void check_characters(struct task *task, const char *password, struct strings *broken)
{
    static const struct {
        enum character_class wanted;
        const char *rule;
    } rules[] = {
        {CHARACTER_UPPER, "have an upper-case letter"},
        {CHARACTER_LOWER, "have a lower-case letter"},
        {CHARACTER_DIGIT, "have a digit"},
        {CHARACTER_OTHER | CHARACTER_CASELESS, "have a special character, such as ! or a space"},
    };
    struct arena *arena = task->arena;
    int64_t length = (int64_t)unicode_length(text_of(password));
    if (length < account_settings(task->settings)->password_min_length) {
        strings_add(arena, broken,
                    arena_format(arena, "have at least %" PRId64 " characters",
                                 account_settings(task->settings)->password_min_length));
    }
    if (length > MAX_PASSWORD_LENGTH) {
        strings_add(arena, broken,
                    arena_format(arena, "have at most %d characters", MAX_PASSWORD_LENGTH));
    }
    unsigned classes = unicode_classes(text_of(password));
    for (size_t index = 0; index < COUNT_OF(rules); index++) {
        if ((classes & rules[index].wanted) == 0) {
            strings_add(arena, broken, rules[index].rule);
        }
    }
}

/* Returns the length of the longest substring at `start` that also begins earlier in the text. */
static size_t repeat_length(struct text text, size_t start)
{
    size_t length = 0;
    while (start + length < text.length &&
           text_find(text, (struct text){text.bytes + start, length + 1}) < start) {
        length++;
    }
    return length;
}

static struct text without_repeats(struct arena *arena, struct text text)
{
    struct buffer kept = buffer_new(arena, text.length);
    size_t index = 0;
    while (index < text.length) {
        size_t repeated = repeat_length(text, index);
        if (repeated >= MIN_REPEAT_LENGTH) {
            index += repeated;
        } else {
            buffer_add_byte(&kept, text.bytes[index++]);
        }
    }
    return buffer_text(&kept);
}

/* A long password is estimated in pieces. Repeated substrings are removed first, since the estimate
 * of a single piece would not notice them. */
static double estimate_bits(struct arena *arena, const char *password)
{
    struct text rest = text_head(text_of(password), MAX_ESTIMATED_SIZE);
    if (rest.length > MAX_PIECE_SIZE) {
        rest = without_repeats(arena, rest);
    }
    double bits = 0;
    for (; rest.length > 0; rest = text_skip(rest, MAX_PIECE_SIZE)) {
        bits += ZxcvbnMatch(text_copy(arena, text_head(rest, MAX_PIECE_SIZE)), NULL, NULL);
    }
    return bits;
}

const struct error *password_validate(struct task *task, const char *password, const char *username,
                                      struct strings old_hashes, const char **problem)
{
    struct arena *arena = task->arena;
    if (strlen(password) > MAX_INPUT_SIZE) {
        *problem = arena_format(arena, "must have at most %d characters", MAX_PASSWORD_LENGTH);
        return NULL;
    }
    const char *composed = unicode_compose(arena, password);
    struct strings broken = {0};
    check_characters(task, composed, &broken);
    if (strstr(unicode_fold(arena, composed), unicode_fold(arena, username)) != NULL) {
        strings_add(arena, &broken, "not contain the user name");
    }
    if (estimate_bits(arena, composed) <
        (double)account_settings(task->settings)->password_min_bits) {
        strings_add(arena, &broken, "not be common or easy to guess");
    }
    bool is_reused = false;
    for (size_t index = 0; index < old_hashes.count && !is_reused; index++) {
        TRY(password_verify(task, old_hashes.items[index], composed, &is_reused));
    }
    if (is_reused) {
        strings_add(arena, &broken,
                    arena_format(arena, "not be one of the last %" PRId64 " passwords",
                                 account_settings(task->settings)->password_history));
    }
    *problem = broken.count == 0
                   ? NULL
                   : arena_format(arena, "must %s", strings_join(arena, broken, "; must "));
    return NULL;
}
