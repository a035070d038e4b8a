#include "support.h"

#include "base/hash_table.h"
#include "base/text/buffer.h"
#include "core/keyring.h"

#include <stdio.h>
#include <stdlib.h>

void report_broken(const char *file, int line, const char *invariant)
{
    fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, invariant);
    abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct arena *arena = arena_new();
    fuzz(arena, exact_copy(arena, (struct text){(const char *)bytes, size}));
    arena_free(arena);
    return 0;
}

struct text exact_copy(struct arena *arena, struct text text)
{
    if (text.length == 0) {
        return TEXT("");
    }
    return (struct text){memcpy(arena_reserve(arena, text.length), text.bytes, text.length),
                         text.length};
}

struct text joined(struct arena *arena, struct text first, struct text second)
{
    struct buffer both = buffer_new(arena, first.length + second.length);
    buffer_add(&both, first);
    buffer_add(&both, second);
    return buffer_text(&both);
}

bool lies_within(struct text part, struct text whole)
{
    uintptr_t offset = (uintptr_t)part.bytes - (uintptr_t)whole.bytes;
    return part.length == 0 || (offset <= whole.length && part.length <= whole.length - offset);
}

size_t choose_below(struct text input, size_t bound)
{
    return (size_t)(hash_text(0, input) % bound);
}

struct task bare_task(struct arena *arena)
{
    static const struct settings settings = {0};
    static const struct keyring keyring = {0};
    static const struct services services = {.settings = &settings, .keyring = &keyring};
    struct task task = task_new(&services, arena, FUZZ_NOW, "fuzz");
    REQUIRE(address_parse(TEXT("192.0.2.1"), &task.actor.address));
    return task;
}
