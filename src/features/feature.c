#include "features/feature.h"

#include <assert.h>

const void *feature_state(const struct services *services, const struct feature *feature)
{
    if (services->feature_states == NULL) {
        return NULL;
    }
    size_t index = 0;
    for (; services->features[index] != feature; index++) {
        assert(services->features[index] != NULL);
    }
    return services->feature_states[index];
}

const struct section *const *feature_sections(struct task *task)
{
    const struct feature *const *features = task->services->features;
    size_t count = 0;
    while (features[count] != NULL) {
        count++;
    }
    const struct section **sections = ARENA_ARRAY(task->arena, const struct section *, count + 1);
    count = 0;
    for (; *features != NULL; features++) {
        if ((*features)->section != NULL) {
            sections[count++] = (*features)->section;
        }
    }
    return sections;
}
