#include "cli/cli.h"

#include <malloc.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MMAP_THRESHOLD = 1024 * 1024
};

int main(int count, char **words)
{
    /* Every file that Postern creates is private to its user. */
    umask(S_IRWXG | S_IRWXO);
    /* A closed pipe and a full quota are errors to report, not reasons to die. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* With its default, adaptive threshold, glibc would keep the memory of a password hash after it
     * is freed. */
    mallopt(M_MMAP_THRESHOLD, MMAP_THRESHOLD);
    return cli_run(count > 0 ? words + 1 : words, environ);
}
