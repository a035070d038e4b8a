#include "app/app.h"
#include "app/background.h"
#include "app/features.h"
#include "base/clock.h"
#include "base/log.h"
#include "cli/command.h"
#include "features/accounts/accounts.h"
#include "http/transport/listener.h"
#include "http/transport/server.h"
#include "view/theme.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <time.h>

enum {
    DRAIN_POLL_NANOSECONDS = 10 * 1000 * 1000
};

/* The signals are blocked before any thread starts, so that only the main thread receives them,
 * when it waits for them. */
static sigset_t block_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    return signals;
}

static void reload_certificate(struct tls *tls)
{
    struct arena *arena = arena_new();
    const struct error *error = tls_reload(tls, arena);
    if (error != NULL) {
        log_error("keeping the old certificate: %s", error_explain(error));
    } else {
        log_info("reloaded the certificate");
    }
    arena_free(arena);
}

static void wait_for_stop(const sigset_t *signals, struct tls *tls)
{
    int received = 0;
    while (sigwait(signals, &received) == 0 && received == SIGHUP) {
        if (tls != NULL) {
            reload_certificate(tls);
        }
    }
}

/* Waits up to `timeout` for the requests in progress. A second SIGTERM or SIGINT ends the wait. */
static void drain(struct server *server, const sigset_t *signals, int64_t timeout)
{
    server_begin_draining(server);
    size_t busy = server_busy_count(server);
    log_info("stopping; requests under way: %zu", busy);
    int64_t deadline = clock_steady() + timeout;
    const struct timespec pause = {.tv_nsec = DRAIN_POLL_NANOSECONDS};
    while (busy > 0 && clock_steady() < deadline) {
        int received = sigtimedwait(signals, NULL, &pause);
        if (received == SIGTERM || received == SIGINT) {
            break;
        }
        busy = server_busy_count(server);
    }
    if (busy > 0) {
        log_warning("requests cut off: %zu", busy);
    }
}

static const struct error *announce(struct arena *arena, const struct services *services)
{
    const struct settings *settings = services->settings;
    struct task task = task_new(services, arena, clock_now(), "start");
    const char *setup_url = NULL;
    TRY(accounts_setup_url(&task, &setup_url));
    const char *local = settings_listen_url(arena, settings);
    if (string_equals(local, settings->public_url)) {
        printf("Postern is serving on %s\n", local);
    } else {
        printf("Postern is serving on %s as %s\n", local, settings->public_url);
    }
    if (setup_url != NULL) {
        printf("To create the first admin, open %s\n", setup_url);
    }
    fflush(stdout);
    return NULL;
}

/* The theme, the certificate and the port are set up before storage, so that a bad setting leaves
 * no files behind. */
static const struct error *serve(struct invocation *invocation)
{
    struct arena *arena = invocation->task.arena;
    struct settings *settings = invocation->settings;
    sigset_t signals = block_signals();
    struct theme *theme = ARENA_NEW(arena, struct theme);
    TRY(theme_load(arena, settings, theme));
    const void *const *feature_states = NULL;
    TRY(app_open_features(arena, settings, &feature_states));
    struct tls *tls = NULL;
    if (settings->tls_cert != NULL) {
        TRY(tls_load(arena, settings, &tls));
    }
    int listener = -1;
    TRY(listener_open(arena, &settings->listen, &listener));
    if (!settings_is_set(settings, "public_url")) {
        settings_set_url(settings, settings_listen_url(arena, settings));
    }
    struct services *services = NULL;
    struct application *application = ARENA_NEW(arena, struct application);
    struct server *server = NULL;
    TRY(app_open(arena, settings, true, &services));
    services->theme = theme;
    services->feature_states = feature_states;
    TRY(app_start(arena, services, application));
    TRY(server_start(arena, application, listener, tls, &server));
    /* The jobs and the features' threads start last, so that they stop first. A stopping server
     * cuts off access to the bucket, and a job would otherwise keep deleting records while their
     * files remain. */
    TRY(background_start_jobs(arena, services));
    TRY(app_start_features(arena, services));
    TRY(announce(arena, services));
    wait_for_stop(&signals, tls);
    drain(server, &signals, settings->drain_timeout);
    return NULL;
}

const struct command serve_command = {
    .name = "serve",
    .summary = "Serve until SIGTERM, then let transfers finish",
    .run = serve,
};
