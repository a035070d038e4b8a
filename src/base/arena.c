#include "base/arena.h"

#include "base/memory.h"

#include <assert.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The first block fits malloc's per-thread cache. */
enum {
    FIRST_BLOCK_SIZE = 1024,
    MAX_BLOCK_SIZE = 32 * 1024,
    SHORT_STRING_SIZE = 256
};

/* gcc and clang announce AddressSanitizer in different ways. */
#if defined(__SANITIZE_ADDRESS__)
#define HAS_ADDRESS_SANITIZER
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define HAS_ADDRESS_SANITIZER
#endif
#endif

/* Anything this large gets a block of its own. Under AddressSanitizer everything does, so that
 * the arena hides no overrun. */
#ifdef HAS_ADDRESS_SANITIZER
#define OWN_BLOCK_SIZE ((size_t)1)
#else
#define OWN_BLOCK_SIZE ((size_t)FIRST_BLOCK_SIZE)
#endif

struct block {
    struct block *next;
    alignas(max_align_t) char bytes[];
};

struct cleanup {
    struct cleanup *next;
    void (*release)(void *);
    void *resource;
};

struct arena {
    char *free;
    size_t room;
    size_t size;
    struct block *blocks;
    struct cleanup *cleanups;
    alignas(max_align_t) char first_block[];
};

struct arena *arena_new_sized(size_t size)
{
    assert(size > sizeof(struct arena));
    struct arena *arena = memory_reserve(size);
    *arena = (struct arena){
        .free = arena->first_block,
        .room = size - sizeof *arena,
        .size = size,
    };
    return arena;
}

struct arena *arena_new(void)
{
    return arena_new_sized(FIRST_BLOCK_SIZE);
}

void arena_free(struct arena *arena)
{
    if (arena == NULL) {
        return;
    }
    for (const struct cleanup *cleanup = arena->cleanups; cleanup; cleanup = cleanup->next) {
        cleanup->release(cleanup->resource);
    }
    while (arena->blocks != NULL) {
        struct block *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
    free(arena);
}

static char *add_block(struct arena *arena, size_t size)
{
    struct block *block = memory_reserve(sizeof *block + size);
    block->next = arena->blocks;
    arena->blocks = block;
    arena->size += size;
    return block->bytes;
}

void *arena_reserve(struct arena *arena, size_t size)
{
    if (size >= OWN_BLOCK_SIZE) {
        return add_block(arena, size);
    }
    size_t aligned = (size + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    if (aligned > arena->room) {
        arena->room = MINIMUM(MAXIMUM(arena->size / 4, FIRST_BLOCK_SIZE), MAX_BLOCK_SIZE);
        arena->free = add_block(arena, arena->room);
    }
    void *memory = arena->free;
    arena->free += aligned;
    arena->room -= aligned;
    return memory;
}

void *arena_allocate(struct arena *arena, size_t size)
{
    return memset(arena_reserve(arena, size), 0, size);
}

void *arena_grow(struct arena *arena, void *memory, size_t size, size_t new_size)
{
    assert(new_size >= size);
    if (size < OWN_BLOCK_SIZE) {
        void *grown = arena_reserve(arena, new_size);
        return size == 0 ? grown : memcpy(grown, memory, size);
    }
    struct block **link = &arena->blocks;
    while ((*link)->bytes != memory) {
        link = &(*link)->next;
    }
    *link = memory_require(realloc(*link, sizeof **link + new_size));
    arena->size += new_size - size;
    return (*link)->bytes;
}

void arena_defer(struct arena *arena, void (*release)(void *), void *resource)
{
    struct cleanup *cleanup = arena_reserve(arena, sizeof *cleanup);
    *cleanup = (struct cleanup){.next = arena->cleanups, .release = release, .resource = resource};
    arena->cleanups = cleanup;
}

static void free_child(void *child)
{
    arena_free(child);
}

void arena_adopt(struct arena *arena, struct arena *child)
{
    arena_defer(arena, free_child, child);
}

char *arena_copy(struct arena *arena, const char *string)
{
    if (string == NULL) {
        return NULL;
    }
    size_t size = strlen(string) + 1;
    return memcpy(arena_reserve(arena, size), string, size);
}

char *arena_format_list(struct arena *arena, const char *format, va_list arguments)
{
    char first_try[SHORT_STRING_SIZE] = "";
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(first_try, sizeof first_try, format, again);
    va_end(again);
    size_t size = (size_t)MAXIMUM(length, 0) + 1;
    if (size <= sizeof first_try) {
        return memcpy(arena_reserve(arena, size), first_try, size);
    }
    char *string = arena_allocate(arena, size);
    vsnprintf(string, size, format, arguments);
    return string;
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *string = arena_format_list(arena, format, arguments);
    va_end(arguments);
    return string;
}

size_t arena_size(const struct arena *arena)
{
    return arena->size;
}
