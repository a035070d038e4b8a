/* Preloaded into the program under test, to count the bytes that it holds from malloc(). Resident
 * memory cannot show what one request takes, since a request reuses what earlier ones freed.
 * COUNTED_HEAP_FILE holds a struct heap, which the test reads and may reset. */
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

struct heap {
    _Atomic int64_t used;
    _Atomic int64_t peak;
};

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*,readability-*): the names are glibc's */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *memory);

/* NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables): the preload's state */
static struct heap *heap;

__attribute__((constructor)) static void attach(void)
{
    const char *path = getenv("COUNTED_HEAP_FILE");
    int descriptor = path == NULL ? -1 : open(path, O_RDWR | O_CLOEXEC);
    if (descriptor >= 0) {
        void *mapped = mmap(NULL, sizeof *heap, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
        heap = mapped == MAP_FAILED ? NULL : mapped;
        close(descriptor);
    }
}

static void count_change(int64_t change)
{
    if (heap == NULL) {
        return;
    }
    int64_t used = atomic_fetch_add(&heap->used, change) + change;
    int64_t peak = atomic_load(&heap->peak);
    while (used > peak && !atomic_compare_exchange_weak(&heap->peak, &peak, used)) {
    }
}

static void *counted(void *memory)
{
    count_change((int64_t)malloc_usable_size(memory));
    return memory;
}

void *malloc(size_t size)
{
    return counted(__libc_malloc(size));
}

void *calloc(size_t count, size_t size)
{
    return counted(__libc_calloc(count, size));
}

void *realloc(void *memory, size_t size)
{
    count_change(-(int64_t)malloc_usable_size(memory));
    return counted(__libc_realloc(memory, size));
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return counted(__libc_memalign(alignment, size));
}

int posix_memalign(void **memory, size_t alignment, size_t size)
{
    *memory = aligned_alloc(alignment, size);
    return *memory == NULL ? ENOMEM : 0;
}

void free(void *memory)
{
    count_change(-(int64_t)malloc_usable_size(memory));
    __libc_free(memory);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*,readability-*) */
