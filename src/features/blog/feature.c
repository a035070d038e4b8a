#include "features/blog/blog.h"

#include "features/blog/comment_mail.h"
#include "features/blog/route_parts.h"
#include "features/blog/user_data.h"
#include "features/blog/wording.h"

static const struct section section = {
    .name = "blog",
    .topic = BLOG_TOPIC,
    .has_content = blog_has_public,
    .next_change = blog_next_change,
    .slugs = blog_slugs,
    .newest = blog_newest,
};

static const struct route *const routes[] = {blog_routes, post_admin_routes, category_admin_routes,
                                             comment_routes, NULL};

static const struct mail_kind *const mail_kinds[] = {&comment_mail, NULL};

static const struct job jobs[] = {
    {.name = "refresh the text of posts",
     .interval = MINUTE,
     .run = posts_refresh_text,
     .ignores_clock = true},
    {0},
};

static const struct menu_entry menu[] = {
    {MENU_CONTENT, 30, "Posts", "/admin/posts", NULL},
    {MENU_CONTENT, 40, "Categories", "/admin/categories", NULL},
    {MENU_CONTENT, 50, "Comments", "/admin/comments", NULL},
    {0},
};

const struct feature blog_feature = {
    .routes = routes,
    .wording = &blog_wording,
    .jobs = jobs,
    .user_data = &blog_user_data,
    .settings = &blog_setting_group,
    .menu = menu,
    .mail_kinds = mail_kinds,
    .section = &section,
    .image_owner = &kind_post.image_owner,
    .event_types = "comment_created",
    .add_samples = blog_add_samples,
};

static const struct section pages_section = {
    .name = "pages",
    .topic = BLOG_TOPIC,
    .has_no_index = true,
    .has_content = pages_have_public,
    .next_change = pages_next_change,
    .slugs = pages_slugs,
};

static const struct route *const pages_routes[] = {page_public_routes, page_admin_routes, NULL};

static const struct menu_entry pages_menu[] = {{MENU_CONTENT, 35, "Pages", "/admin/pages", NULL},
                                               {0}};

static const struct first_step first_steps[] = {
    {.purpose = "selling",
     .label = "Write an About page",
     .hint = "Tell buyers who you are, and then put the page in the menu.",
     .path = "/admin/pages/new",
     .done_sql = "SELECT 1 FROM pages WHERE status = 'published' LIMIT 1"},
    {0},
};

const struct feature pages_feature = {
    .routes = pages_routes,
    .menu = pages_menu,
    .first_steps = first_steps,
    .section = &pages_section,
    .image_owner = &kind_page.image_owner,
    .pages_for_menu = page_query_for_menu,
};
