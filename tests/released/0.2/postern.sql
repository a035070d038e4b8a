BEGIN;
CREATE TABLE migrations (version BIGINT PRIMARY KEY);
INSERT INTO migrations VALUES (1);
INSERT INTO migrations VALUES (2);
INSERT INTO migrations VALUES (3);
INSERT INTO migrations VALUES (4);
INSERT INTO migrations VALUES (5);
INSERT INTO migrations VALUES (6);
INSERT INTO migrations VALUES (7);
INSERT INTO migrations VALUES (8);
INSERT INTO migrations VALUES (9);
INSERT INTO migrations VALUES (10);
INSERT INTO migrations VALUES (11);
INSERT INTO migrations VALUES (12);
INSERT INTO migrations VALUES (13);
INSERT INTO migrations VALUES (14);
INSERT INTO migrations VALUES (15);
INSERT INTO migrations VALUES (16);
INSERT INTO migrations VALUES (17);
INSERT INTO migrations VALUES (18);
INSERT INTO migrations VALUES (19);
INSERT INTO migrations VALUES (20);
INSERT INTO migrations VALUES (21);
INSERT INTO migrations VALUES (22);
INSERT INTO migrations VALUES (23);
INSERT INTO migrations VALUES (24);
INSERT INTO migrations VALUES (25);
INSERT INTO migrations VALUES (26);
INSERT INTO migrations VALUES (27);
INSERT INTO migrations VALUES (28);
INSERT INTO migrations VALUES (29);
INSERT INTO migrations VALUES (30);
INSERT INTO migrations VALUES (31);
INSERT INTO migrations VALUES (32);
INSERT INTO migrations VALUES (33);
INSERT INTO migrations VALUES (34);
INSERT INTO migrations VALUES (35);
INSERT INTO migrations VALUES (36);
INSERT INTO migrations VALUES (37);
INSERT INTO migrations VALUES (38);
INSERT INTO migrations VALUES (39);
INSERT INTO migrations VALUES (40);
INSERT INTO migrations VALUES (41);
INSERT INTO migrations VALUES (42);
INSERT INTO migrations VALUES (43);
INSERT INTO migrations VALUES (44);
INSERT INTO migrations VALUES (45);
CREATE TABLE installation (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);
INSERT INTO installation VALUES ('app_key_fingerprint', '797e6f93b39b6241dd27cc0c56ef5ab8a0548028f1649d71521dc2a67db25d53');
INSERT INTO installation VALUES ('encryption_key_fingerprint', 'd1575bfa39abfcd1a273a293579fa4dd14b0af645c17a6ed5c606b72cda5c3d1');
INSERT INTO installation VALUES ('served_url', 'http://127.0.0.1:37013');
CREATE TABLE jobs (
    name TEXT PRIMARY KEY,
    due_at BIGINT NOT NULL
, postponed_at BIGINT);
INSERT INTO jobs VALUES ('prune audit events', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune blocks', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune saved counters', 1797754126958, NULL);
INSERT INTO jobs VALUES ('revoke rotated keys', 1797751126958, NULL);
INSERT INTO jobs VALUES ('prune sessions', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune form submissions', 1797751126958, NULL);
INSERT INTO jobs VALUES ('abort unfinished uploads', 1797754126958, NULL);
INSERT INTO jobs VALUES ('carry out postponed deletions', 1797750586958, NULL);
INSERT INTO jobs VALUES ('prune reset links', 1797754126958, NULL);
INSERT INTO jobs VALUES ('erase deleted accounts', 1797750586958, NULL);
INSERT INTO jobs VALUES ('prune address changes', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune invitations', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune enrolments', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune link files', 1797751126958, NULL);
INSERT INTO jobs VALUES ('correct the types of linked files', 1797750586958, NULL);
INSERT INTO jobs VALUES ('prune link accesses', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune link protections', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune wrong link passwords', 1797754126958, NULL);
INSERT INTO jobs VALUES ('refresh the text of posts', 1797750586958, NULL);
INSERT INTO jobs VALUES ('check and clean stored images', 1797750586958, NULL);
INSERT INTO jobs VALUES ('prune codes', 1797754126958, NULL);
INSERT INTO jobs VALUES ('correct the types of assets', 1797750586958, NULL);
INSERT INTO jobs VALUES ('refresh the summaries of assets', 1797750586958, NULL);
INSERT INTO jobs VALUES ('check orders', 1797750586958, NULL);
INSERT INTO jobs VALUES ('clear unpaid orders', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune download tokens', 1797754126958, NULL);
INSERT INTO jobs VALUES ('prune resumable uploads', 1797751126958, NULL);
INSERT INTO jobs VALUES ('prune package uploads and tokens', 1797754126958, NULL);
INSERT INTO jobs VALUES ('extract from package archives', 1797750586958, NULL);
INSERT INTO jobs VALUES ('tidy the mirror', 1797750531958, NULL);
INSERT INTO jobs VALUES ('review keys and alerts', 1797751126958, NULL);
INSERT INTO jobs VALUES ('check the disk', 1797751126958, NULL);
INSERT INTO jobs VALUES ('prune the outbox', 1797754126958, NULL);
CREATE TABLE audit_events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    occurred_at BIGINT NOT NULL,
    event_type TEXT NOT NULL,
    outcome TEXT NOT NULL,
    user_id BIGINT,
    username TEXT,
    email TEXT,
    ip_address TEXT,
    user_agent TEXT,
    fingerprint TEXT,
    endpoint TEXT,
    resource TEXT,
    metadata TEXT NOT NULL,
    is_suspicious BIGINT NOT NULL,
    -- Identical refusals share a fold_key, and so one row, whose count and last_at move on.
    count BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    fold_key TEXT
, user_agents TEXT);
INSERT INTO audit_events VALUES (1, 1797750526996, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:1', '{"username":"admin-439e0cd0","role":"admin","is_disabled":false,"action":"user_created"}', 0, 1, 1797750526996, NULL, NULL);
INSERT INTO audit_events VALUES (2, 1797750527084, 'auth_success', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:1', '{}', 0, 1, 1797750527084, NULL, NULL);
INSERT INTO audit_events VALUES (3, 1797750527186, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern key add', 'client:backend', '{"action":"key_added"}', 0, 1, 1797750527186, NULL, NULL);
INSERT INTO audit_events VALUES (4, 1797750527201, 'link_created', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/upload-file-with-token', 'link:1', '{"kind":"temporary","file_name":"hello.txt","client":"backend"}', 0, 1, 1797750527201, NULL, NULL);
INSERT INTO audit_events VALUES (5, 1797750527201, 'link_created', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/upload-file-with-token', 'link:2', '{"kind":"permanent","file_name":"hello.txt","file_id":2236148045873299,"client":"backend"}', 0, 1, 1797750527201, NULL, NULL);
INSERT INTO audit_events VALUES (6, 1797750527273, 'link_created', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/upload-file-with-token', 'link:3', '{"kind":"temporary","file_name":"hello.txt","has_password":true,"max_downloads":2,"client":"backend"}', 0, 1, 1797750527273, NULL, NULL);
INSERT INTO audit_events VALUES (7, 1797750527273, 'link_created', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/upload-file-with-token', 'link:4', '{"kind":"permanent","file_name":"hello.txt","file_id":4599865727250021,"has_password":true,"max_downloads":2,"client":"backend"}', 0, 1, 1797750527273, NULL, NULL);
INSERT INTO audit_events VALUES (8, 1797750527282, 'download_request', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/shares/{token}', 'link:4', '{"step":"asked"}', 0, 1, 1797750527282, NULL, NULL);
INSERT INTO audit_events VALUES (9, 1797750527333, 'download_request', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'GET /download/{token}', 'link:4', '{"step":"claimed"}', 0, 1, 1797750527333, NULL, NULL);
INSERT INTO audit_events VALUES (10, 1797750527338, 'download_complete', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'GET /download/{token}', 'link:4', '{"step":"finished"}', 0, 1, 1797750527338, NULL, NULL);
INSERT INTO audit_events VALUES (11, 1797750527339, 'link_created', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/upload-file-with-token', 'link:5', '{"kind":"temporary","file_name":"hello.txt","client":"backend"}', 0, 1, 1797750527339, NULL, NULL);
INSERT INTO audit_events VALUES (12, 1797750527339, 'link_created', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/upload-file-with-token', 'link:6', '{"kind":"permanent","file_name":"hello.txt","file_id":1089467091983677,"client":"backend"}', 0, 1, 1797750527339, NULL, NULL);
INSERT INTO audit_events VALUES (13, 1797750527347, 'link_revoked', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/revoke-permanent-token', 'link:6', '{"kind":"permanent","file_name":"hello.txt","file_id":1089467091983677,"client":"backend"}', 0, 1, 1797750527347, NULL, NULL);
INSERT INTO audit_events VALUES (14, 1797750527351, 'link_created', 'success', NULL, NULL, NULL, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/upload-file-with-token', 'link:7', '{"kind":"temporary","file_name":"hello.txt","client":"backend"}', 0, 1, 1797750527351, NULL, NULL);
INSERT INTO audit_events VALUES (15, 1797750527378, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:2', '{"username":"manager-9dc5ed23","role":"manager","is_disabled":false,"action":"user_created"}', 0, 1, 1797750527378, NULL, NULL);
INSERT INTO audit_events VALUES (16, 1797750527482, 'auth_success', 'success', 2, 'manager-9dc5ed23', 'manager-9dc5ed23@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:2', '{}', 0, 1, 1797750527482, NULL, NULL);
INSERT INTO audit_events VALUES (17, 1797750527578, 'admin_action', 'success', 2, 'manager-9dc5ed23', 'manager-9dc5ed23@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/assets', 'asset:1', '{"title":"Goods","sha256":"b594b7ecf46a2b89cd4a3046690263a8efc45c0d0b7d6dc77038d6e1b73f6a97","action":"asset_created"}', 0, 1, 1797750527578, NULL, NULL);
INSERT INTO audit_events VALUES (18, 1797750527634, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:3', '{"username":"member-8a55b95e","role":"member","is_disabled":false,"action":"user_created"}', 0, 1, 1797750527634, NULL, NULL);
INSERT INTO audit_events VALUES (19, 1797750527692, 'auth_success', 'success', 3, 'member-8a55b95e', 'member-8a55b95e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:3', '{}', 0, 1, 1797750527692, NULL, NULL);
INSERT INTO audit_events VALUES (20, 1797750527743, 'admin_action', 'success', 2, 'manager-9dc5ed23', 'manager-9dc5ed23@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/assets/{id}/codes', 'asset:1', '{"label":null,"batch_id":1,"quantity":1,"action":"codes_created"}', 0, 1, 1797750527743, NULL, NULL);
INSERT INTO audit_events VALUES (21, 1797750527758, 'code_success', 'success', 3, 'member-8a55b95e', 'member-8a55b95e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/assets/{slug}/redeem', 'asset:1', '{"prefix":"DL001-K6AR"}', 0, 1, 1797750527758, NULL, NULL);
INSERT INTO audit_events VALUES (22, 1797750527758, 'download_request', 'success', 3, 'member-8a55b95e', 'member-8a55b95e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/assets/{slug}/redeem', 'asset:1', '{"step":"asked"}', 0, 1, 1797750527758, NULL, NULL);
INSERT INTO audit_events VALUES (23, 1797750527779, 'download_request', 'success', 3, 'member-8a55b95e', 'member-8a55b95e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/assets/{slug}/download', 'asset:1', '{"step":"asked"}', 0, 1, 1797750527779, NULL, NULL);
INSERT INTO audit_events VALUES (24, 1797750527783, 'download_request', 'success', 3, 'member-8a55b95e', 'member-8a55b95e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'GET /download/{token}', 'asset:1', '{"step":"claimed"}', 0, 1, 1797750527783, NULL, NULL);
INSERT INTO audit_events VALUES (25, 1797750527786, 'download_complete', 'success', 3, 'member-8a55b95e', 'member-8a55b95e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'GET /download/{token}', 'asset:1', '{"step":"finished"}', 0, 1, 1797750527786, NULL, NULL);
INSERT INTO audit_events VALUES (26, 1797750527786, 'admin_action', 'success', 2, 'manager-9dc5ed23', 'manager-9dc5ed23@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/assets/{id}/codes', 'asset:1', '{"label":null,"batch_id":2,"quantity":1,"action":"codes_created"}', 0, 1, 1797750527786, NULL, NULL);
INSERT INTO audit_events VALUES (27, 1797750527791, 'download_request', 'success', 3, 'member-8a55b95e', 'member-8a55b95e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/assets/{slug}/download', 'asset:1', '{"step":"asked"}', 0, 1, 1797750527791, NULL, NULL);
INSERT INTO audit_events VALUES (28, 1797750527794, 'token_created', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/tokens', 'token:1', '{"name":"test","kind":"personal","scopes":"read:packages,write:packages","owner":"user:1"}', 0, 1, 1797750527794, NULL, NULL);
INSERT INTO audit_events VALUES (29, 1797750527812, 'package_publish', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'GET /api/packages/versions/finalize/{ticket}', 'package:keepsake', '{"version":"1.0.0","sha256":"52f009ec92413e7e5544ab23a93e14765f092328aa99a4d5f7a603252d34a1ee","token_id":1}', 0, 1, 1797750527812, NULL, NULL);
INSERT INTO audit_events VALUES (30, 1797750527821, 'admin_action', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/oauth-clients', 'oauth_client:ca5dfd2f153c3cfd0a567b0a', '{"name":"Build server","owner":"user:1","action":"oauth_client_created"}', 0, 1, 1797750527821, NULL, NULL);
INSERT INTO audit_events VALUES (31, 1797750527825, 'token_created', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/tokens', 'token:2', '{"name":"test","kind":"personal","scopes":"read:packages","owner":"user:1"}', 0, 1, 1797750527825, NULL, NULL);
INSERT INTO audit_events VALUES (32, 1797750527828, 'admin_action', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/posts', 'post:1', '{"title":"Lighthouse","status":"published","action":"post_created"}', 0, 1, 1797750527828, NULL, NULL);
INSERT INTO audit_events VALUES (33, 1797750527833, 'admin_action', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/integrations/webhook', 'integration:1', '{"kind":"webhook","action":"integration_created"}', 0, 1, 1797750527833, NULL, NULL);
INSERT INTO audit_events VALUES (34, 1797750527844, 'admin_action', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/pages', 'page:1', '{"title":"Harbour","status":"published","action":"page_created"}', 0, 1, 1797750527844, NULL, NULL);
INSERT INTO audit_events VALUES (35, 1797750527849, 'admin_action', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'PUT /api/admin/site', 'site', '{"fields":["tagline","menu"],"action":"site_changed"}', 0, 1, 1797750527849, NULL, NULL);
INSERT INTO audit_events VALUES (36, 1797750527954, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:4', '{"username":"manager-e6457814","role":"manager","is_disabled":false,"action":"user_created"}', 0, 1, 1797750527954, NULL, NULL);
INSERT INTO audit_events VALUES (37, 1797750528021, 'auth_success', 'success', 4, 'manager-e6457814', 'manager-e6457814@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:4', '{}', 0, 1, 1797750528021, NULL, NULL);
INSERT INTO audit_events VALUES (38, 1797750528069, 'admin_action', 'success', 4, 'manager-e6457814', 'manager-e6457814@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/assets', 'asset:2', '{"title":"Course","sha256":"4f1869cedd69c48e1c697351397968403d4c8d2d33627c3c796264c1d3f49391","action":"asset_created"}', 0, 1, 1797750528069, NULL, NULL);
INSERT INTO audit_events VALUES (39, 1797750528084, 'admin_action', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'PUT /api/admin/assets/{id}/files/{file_id}', 'asset:2', '{"title":"Course","file_count":1,"file_id":2,"file_name":"Intro.mp3","sha256":"4f1869cedd69c48e1c697351397968403d4c8d2d33627c3c796264c1d3f49391","action":"asset_file_changed"}', 0, 1, 1797750528084, NULL, NULL);
INSERT INTO audit_events VALUES (40, 1797750528105, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:5', '{"username":"member-33f3ede3","role":"member","is_disabled":false,"action":"user_created"}', 0, 1, 1797750528105, NULL, NULL);
INSERT INTO audit_events VALUES (41, 1797750528153, 'auth_success', 'success', 5, 'member-33f3ede3', 'member-33f3ede3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:5', '{}', 0, 1, 1797750528153, NULL, NULL);
INSERT INTO audit_events VALUES (42, 1797750528199, 'admin_action', 'success', 4, 'manager-e6457814', 'manager-e6457814@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/assets/{id}/codes', 'asset:2', '{"label":null,"batch_id":3,"quantity":1,"action":"codes_created"}', 0, 1, 1797750528199, NULL, NULL);
INSERT INTO audit_events VALUES (43, 1797750528203, 'code_success', 'success', 5, 'member-33f3ede3', 'member-33f3ede3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/assets/{slug}/redeem', 'asset:2', '{"prefix":"DL002-E1TW"}', 0, 1, 1797750528203, NULL, NULL);
INSERT INTO audit_events VALUES (44, 1797750528203, 'download_request', 'success', 5, 'member-33f3ede3', 'member-33f3ede3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/assets/{slug}/redeem', 'asset:2', '{"step":"asked"}', 0, 1, 1797750528203, NULL, NULL);
INSERT INTO audit_events VALUES (45, 1797750528207, 'download_request', 'success', 5, 'member-33f3ede3', 'member-33f3ede3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/assets/{slug}/download', 'asset:2', '{"step":"asked"}', 0, 1, 1797750528207, NULL, NULL);
INSERT INTO audit_events VALUES (46, 1797750528211, 'download_request', 'success', 5, 'member-33f3ede3', 'member-33f3ede3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'GET /download/{token}', 'asset:2', '{"step":"claimed"}', 0, 1, 1797750528211, NULL, NULL);
INSERT INTO audit_events VALUES (47, 1797750528215, 'download_complete', 'success', 5, 'member-33f3ede3', 'member-33f3ede3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'GET /download/{token}', 'asset:2', '{"step":"finished"}', 0, 1, 1797750528215, NULL, NULL);
INSERT INTO audit_events VALUES (48, 1797750528216, 'download_request', 'success', 5, 'member-33f3ede3', 'member-33f3ede3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/assets/{slug}/download', 'asset:2', '{"step":"asked"}', 0, 1, 1797750528216, NULL, NULL);
INSERT INTO audit_events VALUES (49, 1797750528243, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:6', '{"username":"manager-2770c799","role":"manager","is_disabled":false,"action":"user_created"}', 0, 1, 1797750528243, NULL, NULL);
INSERT INTO audit_events VALUES (50, 1797750528294, 'auth_success', 'success', 6, 'manager-2770c799', 'manager-2770c799@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:6', '{}', 0, 1, 1797750528294, NULL, NULL);
INSERT INTO audit_events VALUES (51, 1797750528365, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:7', '{"username":"admin-6c5bd7ff","role":"admin","is_disabled":false,"action":"user_created"}', 0, 1, 1797750528365, NULL, NULL);
INSERT INTO audit_events VALUES (52, 1797750528464, 'auth_success', 'success', 7, 'admin-6c5bd7ff', 'admin-6c5bd7ff@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:7', '{}', 0, 1, 1797750528464, NULL, NULL);
INSERT INTO audit_events VALUES (53, 1797750528532, 'admin_action', 'success', 7, 'admin-6c5bd7ff', 'admin-6c5bd7ff@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/integrations/manual', 'integration:2', '{"kind":"manual","action":"integration_created"}', 0, 1, 1797750528532, NULL, NULL);
INSERT INTO audit_events VALUES (54, 1797750528537, 'admin_action', 'success', 6, 'manager-2770c799', 'manager-2770c799@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/assets', 'asset:3', '{"title":"Chart","sha256":"b594b7ecf46a2b89cd4a3046690263a8efc45c0d0b7d6dc77038d6e1b73f6a97","action":"asset_created"}', 0, 1, 1797750528537, NULL, NULL);
INSERT INTO audit_events VALUES (55, 1797750528556, 'order_paid', 'success', 6, 'manager-2770c799', 'manager-2770c799@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/orders/{id}/paid', 'order:1', '{"order_id":1,"reference":"CBV5F-TCCPK","asset_id":3,"title":"Chart","email":"ana@example.com","amount":"19.90","currency":"EUR","method":"manual"}', 0, 1, 1797750528556, NULL, NULL);
INSERT INTO audit_events VALUES (56, 1797750528569, 'admin_action', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/integrations/midtrans', 'integration:3', '{"kind":"midtrans","action":"integration_created"}', 0, 1, 1797750528569, NULL, NULL);
INSERT INTO audit_events VALUES (57, 1797750528577, 'admin_action', 'success', 1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/admin/invitations', NULL, '{"email":"invited@example.com","role":"manager","action":"invitation_created"}', 0, 1, 1797750528577, NULL, NULL);
INSERT INTO audit_events VALUES (58, 1797750528610, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:8', '{"username":"member-30242fa3","role":"member","is_disabled":false,"action":"user_created"}', 0, 1, 1797750528610, NULL, NULL);
INSERT INTO audit_events VALUES (59, 1797750528672, 'auth_success', 'success', 8, 'member-30242fa3', 'member-30242fa3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:8', '{}', 0, 1, 1797750528672, NULL, NULL);
INSERT INTO audit_events VALUES (60, 1797750528725, 'identity_confirmed', 'success', 8, 'member-30242fa3', 'member-30242fa3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/totp', 'user:8', '{"proof":"password"}', 0, 1, 1797750528725, NULL, NULL);
INSERT INTO audit_events VALUES (61, 1797750528788, 'totp_enabled', 'success', 8, 'member-30242fa3', 'member-30242fa3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/totp/confirm', 'user:8', '{}', 0, 1, 1797750528788, NULL, NULL);
INSERT INTO audit_events VALUES (62, 1797750528790, 'recovery_code_used', 'success', 8, 'member-30242fa3', 'member-30242fa3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:8', '{"codes_left":9}', 0, 1, 1797750528790, NULL, NULL);
INSERT INTO audit_events VALUES (63, 1797750528790, 'auth_success', 'success', 8, 'member-30242fa3', 'member-30242fa3@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:8', '{}', 0, 1, 1797750528790, NULL, NULL);
INSERT INTO audit_events VALUES (64, 1797750528903, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern key add', 'client:uploader', '{"action":"key_added"}', 0, 1, 1797750528903, NULL, NULL);
INSERT INTO audit_events VALUES (65, 1797750529018, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern user add', 'user:9', '{"username":"member-3169380e","role":"member","is_disabled":false,"action":"user_created"}', 0, 1, 1797750529018, NULL, NULL);
INSERT INTO audit_events VALUES (66, 1797750529096, 'auth_success', 'success', 9, 'member-3169380e', 'member-3169380e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/auth/login', 'user:9', '{}', 0, 1, 1797750529096, NULL, NULL);
INSERT INTO audit_events VALUES (67, 1797750529239, 'token_created', 'success', 9, 'member-3169380e', 'member-3169380e@example.com', '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', 'POST /api/tokens', 'token:3', '{"name":"test","kind":"personal","scopes":"read:packages","owner":"user:9"}', 0, 1, 1797750529239, NULL, NULL);
INSERT INTO audit_events VALUES (68, 1797750529281, 'mirror_download', 'success', 9, 'member-3169380e', 'member-3169380e@example.com', '127.0.0.1', 'Dart pub 3.9.0', '75f7f292c0b29b54c0422b9740a98a03faaa3465a3f25d0f13e1d5a99af26116', 'GET /mirror/api/packages/{name}/download/{version}', 'mirror:mirrored', '{"version":"1.0.0","bytes":229,"duration_ms":15,"visibility":"public","token_id":3}', 0, 1, 1797750529281, NULL, NULL);
INSERT INTO audit_events VALUES (69, 1797750529354, 'admin_action', 'success', NULL, NULL, NULL, NULL, NULL, NULL, 'postern backup', NULL, '{"action":"backup_made"}', 0, 1, 1797750529354, NULL, NULL);
CREATE UNIQUE INDEX audit_events_by_fold ON audit_events (fold_key) WHERE fold_key IS NOT NULL;
CREATE TABLE blocks (
    subscriber TEXT PRIMARY KEY,
    reason TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
, spares_since BIGINT);
CREATE TABLE clients (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    scopes TEXT NOT NULL,
    prefix TEXT,
    key_days BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);
INSERT INTO clients VALUES (1, 'site', 'links', NULL, 0, 0);
INSERT INTO clients VALUES (2, 'backend', 'links', NULL, 30, 1797750527186);
INSERT INTO clients VALUES (3, 'uploader', 'links', NULL, 30, 1797750528903);
CREATE TABLE client_keys (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    client_id BIGINT NOT NULL REFERENCES clients (id),
    key_hash TEXT NOT NULL UNIQUE,
    hint TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    replaced_at BIGINT,
    revoked_at BIGINT,
    use_count BIGINT NOT NULL DEFAULT 0,
    last_used_at BIGINT NOT NULL DEFAULT 0
);
INSERT INTO client_keys VALUES (1, 2, '02744c9a1fc680fada6be59da81b237275df4af24d55595f73e3373192283746', 'a51f3b', 1797750527186, 1800342527186, NULL, NULL, 5, 1797750527351);
INSERT INTO client_keys VALUES (2, 3, 'c9c13699688fce9505792d9901736de1e6f9913a022418101f10bd2352738916', '26fe66', 1797750528903, 1800342528903, NULL, NULL, 2, 1797750528917);
CREATE UNIQUE INDEX client_keys_current ON client_keys (client_id)
    WHERE replaced_at IS NULL AND revoked_at IS NULL;
CREATE TABLE changes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    topic TEXT NOT NULL
);
INSERT INTO changes VALUES (1, 'clients');
INSERT INTO changes VALUES (2, 'link_file:3');
INSERT INTO changes VALUES (3, 'assets');
INSERT INTO changes VALUES (4, 'batches:1');
INSERT INTO changes VALUES (5, 'batches:1');
INSERT INTO changes VALUES (6, 'packages');
INSERT INTO changes VALUES (7, 'package:keepsake');
INSERT INTO changes VALUES (8, 'blog');
INSERT INTO changes VALUES (9, 'integrations');
INSERT INTO changes VALUES (10, 'blog');
INSERT INTO changes VALUES (11, 'site');
INSERT INTO changes VALUES (12, 'assets');
INSERT INTO changes VALUES (13, 'assets');
INSERT INTO changes VALUES (14, 'batches:2');
INSERT INTO changes VALUES (15, 'integrations');
INSERT INTO changes VALUES (16, 'assets');
INSERT INTO changes VALUES (17, 'integrations');
INSERT INTO changes VALUES (18, 'user:8');
INSERT INTO changes VALUES (19, 'user:8');
INSERT INTO changes VALUES (20, 'clients');
INSERT INTO changes VALUES (21, 'mirror:mirrored');
INSERT INTO changes VALUES (22, 'mirror:mirrored');
CREATE TABLE link_files (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    client_id BIGINT NOT NULL REFERENCES clients (id),
    storage_key TEXT NOT NULL,
    folder TEXT NOT NULL,
    file_name TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    mime_type TEXT NOT NULL,
    -- NULL for an object that other software stored: Postern neither vouches for it nor deletes it.
    sha256 TEXT,
    created_at BIGINT NOT NULL, is_type_stale BIGINT NOT NULL DEFAULT 0,
    UNIQUE (storage_key, client_id)
);
INSERT INTO link_files VALUES (1, 2, 'temp_uploads/2026/12/20/hello_1797750527_d2df0124e9ad8638.txt', 'temp_uploads', 'hello.txt', 15, 'text/plain; charset=utf-8', '70252817265aad9760c5465f976fd60919a15759911a72e18370c4a5e98cc691', 1797750527201, 0);
INSERT INTO link_files VALUES (2, 2, 'temp_uploads/2026/12/20/hello_1797750527_bcf41c8868a3ddbf.txt', 'temp_uploads', 'hello.txt', 15, 'text/plain; charset=utf-8', '70252817265aad9760c5465f976fd60919a15759911a72e18370c4a5e98cc691', 1797750527273, 0);
INSERT INTO link_files VALUES (3, 2, 'temp_uploads/2026/12/20/hello_1797750527_e13b8e36ecb5a344.txt', 'temp_uploads', 'hello.txt', 15, 'text/plain; charset=utf-8', '70252817265aad9760c5465f976fd60919a15759911a72e18370c4a5e98cc691', 1797750527339, 0);
INSERT INTO link_files VALUES (4, 2, 'temp_uploads/2026/12/20/hello_1797750527_732bd13b5dd33e4a.txt', 'temp_uploads', 'hello.txt', 15, 'text/plain; charset=utf-8', '70252817265aad9760c5465f976fd60919a15759911a72e18370c4a5e98cc691', 1797750527351, 0);
CREATE TABLE links (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    client_id BIGINT NOT NULL REFERENCES clients (id),
    link_file_id BIGINT NOT NULL REFERENCES link_files (id) ON DELETE CASCADE,
    -- The id that the client knows a permanent link by. NULL for a temporary link.
    file_id BIGINT,
    -- The token is derived from the seed and app_key, and found by its hash.
    token_seed TEXT NOT NULL,
    token_hash TEXT NOT NULL UNIQUE,
    file_name TEXT NOT NULL,
    partner_id TEXT,
    allowed_domains TEXT NOT NULL,
    allow_empty_referer BIGINT NOT NULL,
    expires_years BIGINT,
    expires_at BIGINT NOT NULL,
    revoked_at BIGINT,
    created_at BIGINT NOT NULL,
    created_by_ip TEXT, cache_lifetime BIGINT, protection_id BIGINT,
    UNIQUE (client_id, file_id)
);
INSERT INTO links VALUES (1, 2, 1, NULL, '668e9fe7f50c4dd400d53f98b3e4e76a4fb83a772cf5aece', 'e51776354f350c2e3abf1ac701fc2561b80df9520a586983ee94dc6169595889', 'hello.txt', NULL, '', 0, NULL, 1797754127201, NULL, 1797750527201, '127.0.0.1', NULL, NULL);
INSERT INTO links VALUES (2, 2, 1, 2236148045873299, 'd20ebbfb09a254008f9e041a7c36a5f3f17fa5d92cce6e14', 'ea389fb6b07f0e7f8af8597b4b5e01faab3a17927c18df9ece7f6796d7a1e26e', 'hello.txt', NULL, 'partner.example', 0, 20, 2428902527000, NULL, 1797750527201, '127.0.0.1', NULL, NULL);
INSERT INTO links VALUES (3, 2, 2, NULL, '283a331d97a2fb47cc1488865f4d1b965933d39cf7e655a7', '8c30ddca5521399e069df9cb49efb467d45c22d8f1b79defad7d37f269d2554e', 'hello.txt', NULL, '', 0, NULL, 1797754127273, NULL, 1797750527273, '127.0.0.1', NULL, 1);
INSERT INTO links VALUES (4, 2, 2, 4599865727250021, '0c32f4a1b4cd6dc43821573dd5e8832e8217255aef043604', '0f89b0fe41057fceefa5cecc1583a7afbdf30bf7b6007cb8b50f5fdc79d1ad59', 'hello.txt', NULL, '', 0, 20, 2428902527000, NULL, 1797750527273, '127.0.0.1', NULL, 1);
INSERT INTO links VALUES (5, 2, 3, NULL, 'de839ef80e9c0cc26ba55f118e34c21e1556dd7cf4ddc5c4', '38113346cf067be4115991e2244996027cc4788c507962f089688c6ab74c53d3', 'hello.txt', NULL, '', 0, NULL, 1797754127339, NULL, 1797750527339, '127.0.0.1', NULL, NULL);
INSERT INTO links VALUES (6, 2, 3, 1089467091983677, '437f0710be7ab1c6369b0d14e8a2160cb6d28326c802ab12', 'cf8d3423341ff52ee61206abcf10115fa2f076c0326023408d417ba11a42de8a', 'hello.txt', NULL, '', 0, 20, 2428902527000, 1797750527347, 1797750527339, '127.0.0.1', NULL, NULL);
INSERT INTO links VALUES (7, 2, 4, NULL, '6d0b0c89acebc0c69774e8148aac38868b746c0b8b0e8de2', '1174fda1d83685ee0c87de23e01bc1ef3a0e2848089fe5b78e5e4f75a498f1ce', 'hello.txt', NULL, '', 0, NULL, 1797754127351, NULL, 1797750527351, '127.0.0.1', NULL, NULL);
CREATE INDEX links_by_file ON links (link_file_id);
CREATE INDEX links_by_client ON links (client_id, id) WHERE file_id IS NOT NULL;
CREATE INDEX links_by_partner ON links (client_id, partner_id, id) WHERE file_id IS NOT NULL;
CREATE TABLE link_counters (
    link_id INTEGER PRIMARY KEY REFERENCES links (id) ON DELETE CASCADE,
    access_count BIGINT NOT NULL DEFAULT 0,
    last_accessed_at BIGINT NOT NULL DEFAULT 0
, download_count BIGINT NOT NULL DEFAULT 0, cached_until BIGINT NOT NULL DEFAULT 0);
INSERT INTO link_counters VALUES (1, 0, 0, 0, 0);
INSERT INTO link_counters VALUES (2, 0, 0, 0, 0);
INSERT INTO link_counters VALUES (3, 0, 0, 0, 0);
INSERT INTO link_counters VALUES (4, 1, 1797750527338, 1, 0);
INSERT INTO link_counters VALUES (5, 0, 0, 0, 0);
INSERT INTO link_counters VALUES (6, 0, 0, 0, 0);
INSERT INTO link_counters VALUES (7, 0, 0, 0, 0);
CREATE TABLE users (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    username TEXT NOT NULL,
    email TEXT NOT NULL,
    -- The same two with case and compatibility forms folded: what is matched, and what is unique.
    username_key TEXT NOT NULL UNIQUE,
    email_key TEXT NOT NULL UNIQUE,
    role TEXT NOT NULL,
    is_disabled BIGINT NOT NULL DEFAULT 0,
    -- NULL until an invited user has chosen one.
    password_hash TEXT,
    password_changed_at BIGINT NOT NULL,
    -- Credentials that the user made before this time no longer work.
    last_login_at BIGINT,
    last_login_ip TEXT,
    created_at BIGINT NOT NULL
, reset_count BIGINT NOT NULL DEFAULT 0, is_email_key_stale BIGINT NOT NULL DEFAULT 0, shared_email_key TEXT, display_name TEXT, deleted_at BIGINT, is_being_erased BIGINT NOT NULL DEFAULT 0, totp_enabled_at BIGINT);
INSERT INTO users VALUES (1, 'admin-439e0cd0', 'admin-439e0cd0@example.com', 'admin-439e0cd0', 'admin-439e0cd0@example.com', 'admin', 0, '$argon2id$v=19$m=19456,t=2,p=1$Kk0UUIW/lSrUR7n3Pgv5hg$2pP787+N2ZNfmU39F3/ItSiqM6XYfYUH8zvjOsZZoVo', 1797750526996, 1797750527084, '127.0.0.1', 1797750526996, 0, 0, NULL, NULL, NULL, 0, NULL);
INSERT INTO users VALUES (2, 'manager-9dc5ed23', 'manager-9dc5ed23@example.com', 'manager-9dc5ed23', 'manager-9dc5ed23@example.com', 'manager', 0, '$argon2id$v=19$m=19456,t=2,p=1$trlSSN+qy+dLsPL7EIQihw$EIUdb2a6+hjafSKVopHn5XQ3TThpXRKx2JNOZuy9DJA', 1797750527378, 1797750527482, '127.0.0.1', 1797750527378, 0, 0, NULL, NULL, NULL, 0, NULL);
INSERT INTO users VALUES (3, 'member-8a55b95e', 'member-8a55b95e@example.com', 'member-8a55b95e', 'member-8a55b95e@example.com', 'member', 0, '$argon2id$v=19$m=19456,t=2,p=1$O2WFUMmqykf2pC+jEPPfEA$fNvSagswPZu8VFwlv7IQ3OESqj2zNB50ZdL2YshHfoc', 1797750527634, 1797750527692, '127.0.0.1', 1797750527634, 0, 0, NULL, NULL, NULL, 0, NULL);
INSERT INTO users VALUES (4, 'manager-e6457814', 'manager-e6457814@example.com', 'manager-e6457814', 'manager-e6457814@example.com', 'manager', 0, '$argon2id$v=19$m=19456,t=2,p=1$be49F68to6GyvZd+cyxwvQ$HMOda9u7OF6OMm/23Ej47ONOXmEUsvUKifCGjAQcqqM', 1797750527954, 1797750528021, '127.0.0.1', 1797750527954, 0, 0, NULL, NULL, NULL, 0, NULL);
INSERT INTO users VALUES (5, 'member-33f3ede3', 'member-33f3ede3@example.com', 'member-33f3ede3', 'member-33f3ede3@example.com', 'member', 0, '$argon2id$v=19$m=19456,t=2,p=1$NkKqlBgSgSSkKJ14Wsgblg$5qOcF4v2iFfpfbNBrAvcL57SZmn6ipllu5PxQnr4yes', 1797750528105, 1797750528153, '127.0.0.1', 1797750528105, 0, 0, NULL, NULL, NULL, 0, NULL);
INSERT INTO users VALUES (6, 'manager-2770c799', 'manager-2770c799@example.com', 'manager-2770c799', 'manager-2770c799@example.com', 'manager', 0, '$argon2id$v=19$m=19456,t=2,p=1$QgqRMAcagMAxQPrSYyh/Mw$Llb36ISWSELvi6W4PDPJowelZtJITsxNz5+JRI1q1Ts', 1797750528243, 1797750528294, '127.0.0.1', 1797750528243, 0, 0, NULL, NULL, NULL, 0, NULL);
INSERT INTO users VALUES (7, 'admin-6c5bd7ff', 'admin-6c5bd7ff@example.com', 'admin-6c5bd7ff', 'admin-6c5bd7ff@example.com', 'admin', 0, '$argon2id$v=19$m=19456,t=2,p=1$Qw5lAU7xkAiuO1Q7wdSYDg$sjo8QzqAi+r0PNba+8wga9cMIigOhhZgLLYZKAy8Yl8', 1797750528365, 1797750528464, '127.0.0.1', 1797750528365, 0, 0, NULL, NULL, NULL, 0, NULL);
INSERT INTO users VALUES (8, 'member-30242fa3', 'member-30242fa3@example.com', 'member-30242fa3', 'member-30242fa3@example.com', 'member', 0, '$argon2id$v=19$m=19456,t=2,p=1$oUKwTF1uAmu5MtEZ1xb1SQ$YOcVlB8xQb1Q76i6evEK93ZoqkooTDmlpC0s1KEaoXQ', 1797750528610, 1797750528790, '127.0.0.1', 1797750528610, 0, 0, NULL, NULL, NULL, 0, 1797750528788);
INSERT INTO users VALUES (9, 'member-3169380e', 'member-3169380e@example.com', 'member-3169380e', 'member-3169380e@example.com', 'member', 0, '$argon2id$v=19$m=19456,t=2,p=1$Mwf0tarVg4fF7Qv3L0/bAQ$sg3XGf8lvzcQ7w9hhW1BDFnaZodhfie5mqMeqd5hKOA', 1797750529018, 1797750529096, '127.0.0.1', 1797750529018, 0, 0, NULL, NULL, NULL, 0, NULL);
CREATE INDEX users_admins ON users (id) WHERE role = 'admin';
CREATE TABLE password_history (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    user_id BIGINT NOT NULL REFERENCES users (id),
    password_hash TEXT NOT NULL
);
INSERT INTO password_history VALUES (1, 1, '$argon2id$v=19$m=19456,t=2,p=1$Kk0UUIW/lSrUR7n3Pgv5hg$2pP787+N2ZNfmU39F3/ItSiqM6XYfYUH8zvjOsZZoVo');
INSERT INTO password_history VALUES (2, 2, '$argon2id$v=19$m=19456,t=2,p=1$trlSSN+qy+dLsPL7EIQihw$EIUdb2a6+hjafSKVopHn5XQ3TThpXRKx2JNOZuy9DJA');
INSERT INTO password_history VALUES (3, 3, '$argon2id$v=19$m=19456,t=2,p=1$O2WFUMmqykf2pC+jEPPfEA$fNvSagswPZu8VFwlv7IQ3OESqj2zNB50ZdL2YshHfoc');
INSERT INTO password_history VALUES (4, 4, '$argon2id$v=19$m=19456,t=2,p=1$be49F68to6GyvZd+cyxwvQ$HMOda9u7OF6OMm/23Ej47ONOXmEUsvUKifCGjAQcqqM');
INSERT INTO password_history VALUES (5, 5, '$argon2id$v=19$m=19456,t=2,p=1$NkKqlBgSgSSkKJ14Wsgblg$5qOcF4v2iFfpfbNBrAvcL57SZmn6ipllu5PxQnr4yes');
INSERT INTO password_history VALUES (6, 6, '$argon2id$v=19$m=19456,t=2,p=1$QgqRMAcagMAxQPrSYyh/Mw$Llb36ISWSELvi6W4PDPJowelZtJITsxNz5+JRI1q1Ts');
INSERT INTO password_history VALUES (7, 7, '$argon2id$v=19$m=19456,t=2,p=1$Qw5lAU7xkAiuO1Q7wdSYDg$sjo8QzqAi+r0PNba+8wga9cMIigOhhZgLLYZKAy8Yl8');
INSERT INTO password_history VALUES (8, 8, '$argon2id$v=19$m=19456,t=2,p=1$oUKwTF1uAmu5MtEZ1xb1SQ$YOcVlB8xQb1Q76i6evEK93ZoqkooTDmlpC0s1KEaoXQ');
INSERT INTO password_history VALUES (9, 9, '$argon2id$v=19$m=19456,t=2,p=1$Mwf0tarVg4fF7Qv3L0/bAQ$sg3XGf8lvzcQ7w9hhW1BDFnaZodhfie5mqMeqd5hKOA');
CREATE INDEX password_history_by_user ON password_history (user_id, id);
CREATE TABLE password_resets (
    user_id INTEGER PRIMARY KEY REFERENCES users (id),
    token_hash TEXT NOT NULL UNIQUE,
    expires_at BIGINT NOT NULL
, created_at BIGINT NOT NULL DEFAULT 0);
CREATE TABLE sessions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    user_id BIGINT NOT NULL REFERENCES users (id),
    selector TEXT NOT NULL UNIQUE,
    verifier_hash TEXT NOT NULL,
    -- Counts the refreshes. An access token names the generation that it was made in.
    generation BIGINT NOT NULL DEFAULT 0,
    is_cookie BIGINT NOT NULL,
    must_change_password BIGINT NOT NULL,
    ip_address TEXT NOT NULL,
    user_agent TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    agent_fingerprint TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    refreshed_at BIGINT NOT NULL,
    use_count BIGINT NOT NULL DEFAULT 0,
    last_used_at BIGINT NOT NULL
, checked_at BIGINT);
INSERT INTO sessions VALUES (1, 1, 'a1ec44e418b6e950a7cc58625d475321', '29139e62cc024f1b5568bda6f8e473acb1f11b59cf83d8ca01c19e7d5f10eb18', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750527084, 1797750527084, 11, 1797750528577, NULL);
INSERT INTO sessions VALUES (2, 2, '3efffb519f76f7d7f4bcc6e01b8b21bd', 'ac87b22c9a7665c376a55dd790da5e83dd44c298039c8f071cca4c957e4a0eef', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750527482, 1797750527482, 3, 1797750527786, NULL);
INSERT INTO sessions VALUES (3, 3, '66eaa2140a54507c471c6feb4d99d0f2', '4db8254b7b8602b0d1a0efb95f5f657e897225f802629dd5ad476c530a61ef86', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750527692, 1797750527692, 3, 1797750527791, NULL);
INSERT INTO sessions VALUES (4, 4, '74b711df711fd525d3171b7fb98edc54', 'e298cf425b2a3f94c4f1856624ed800c112f86a6bd6da2a48e811d371a17e44e', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750528021, 1797750528021, 2, 1797750528199, NULL);
INSERT INTO sessions VALUES (5, 5, 'd9d38cdab4cdd017d99615fec80c34da', 'c23f76591c1be45c1cc06ec3d2ca477f31d8a0f4662173d3dbbd0817ca31b7cd', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750528153, 1797750528153, 3, 1797750528216, NULL);
INSERT INTO sessions VALUES (6, 6, '6b99abbd70a7e73f4674cac6873558cd', '6e1ee991c9b580028807acfdf4ff92a972bfe0925976a29726746f3d5e060ec6', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750528294, 1797750528294, 2, 1797750528556, NULL);
INSERT INTO sessions VALUES (7, 7, '17891334473d5cc727bfaf9e73a7c2e6', 'c2fdbdbd97c7249d8d9305464db97ca034f97a4fd3255ef476a9eafce2e173b5', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750528464, 1797750528464, 1, 1797750528531, NULL);
INSERT INTO sessions VALUES (8, 8, '508dc1b0374fc54c37095df8ab6a2678', 'dccc9a9cc259371c48e46d9fb586bdda20dff2ec4adf230b89d4c8dece974972', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750528672, 1797750528672, 2, 1797750528788, 1797750528725);
INSERT INTO sessions VALUES (9, 8, '3ceac8c6848100d84ccab44cef282cf4', '4568aca001ebd9dac9575da45d4bc92ba7b5c654dff521ece9ee0ddeb865844e', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750528790, 1797750528790, 0, 1797750528790, NULL);
INSERT INTO sessions VALUES (10, 9, '9deb2218c23f1efa5f64066d6655c14a', '8ad95e6a8c0a5645ca7ca517a8e414b8aee842888496a6bf88638470981fe48b', 0, 0, 0, '127.0.0.1', '', '77785fc7b151a325a39d2c40a7701cb57736f2ce34b7edbef4e538f42c1509d3', '01ba4719c80b6fe911b091a7c05124b64eeece964e09c058ef8f9805daca546b', 1797750529096, 1797750529096, 1, 1797750529238, NULL);
CREATE INDEX sessions_by_user ON sessions (user_id);
CREATE TABLE spent_refresh_tokens (
    selector TEXT PRIMARY KEY,
    verifier_hash TEXT NOT NULL,
    session_id BIGINT NOT NULL REFERENCES sessions (id) ON DELETE CASCADE,
    spent_at BIGINT NOT NULL
);
CREATE INDEX spent_refresh_tokens_by_session ON spent_refresh_tokens (session_id);
CREATE TABLE guessers (
    subject TEXT PRIMARY KEY,
    -- While this is ahead, one attempt has the turn and the others wait.
    busy_until BIGINT NOT NULL DEFAULT 0,
    streak BIGINT NOT NULL DEFAULT 0,
    failed_at BIGINT NOT NULL DEFAULT 0,
    locked_until BIGINT NOT NULL DEFAULT 0
);
INSERT INTO guessers VALUES ('password address:127.0.0.1', 0, 0, 0, 0);
CREATE TABLE wrong_guesses (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    subject TEXT NOT NULL,
    failed_at BIGINT NOT NULL
);
CREATE INDEX wrong_guesses_by_subject ON wrong_guesses (subject, failed_at);
CREATE TABLE images (
    name TEXT PRIMARY KEY,
    storage_key TEXT NOT NULL,
    media_type TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    stored_at BIGINT NOT NULL
, id TEXT NOT NULL DEFAULT '', file_name TEXT, width BIGINT, height BIGINT, cleaned_at BIGINT, state TEXT NOT NULL DEFAULT 'unchecked');
INSERT INTO images VALUES ('14b5b37501037e358d5ecffb8327ae27.png', 'postern/images/c3b8a21429a0f4afbc438cadd9536e81.png', 'image/png', 69, 'c47dd9465c00e9a0c8b85e9ea58d3034a0d23b9cf926113602f3460752a4eb96', 1797750527578, '14b5b37501037e358d5ecffb8327ae27', 'cover.png', 1, 1, NULL, 'clean');
INSERT INTO images VALUES ('728b1286bca7c500ec47b32544186e51.jpeg', 'postern/images/b8f2f2780e4cd8785c9deb361ffa4f76.jpeg', 'image/jpeg', 9242, '01f279123c5d633e6703c5e872675d1bdedc7b71c152cb1380cea8ba62067878', 1797750527885, '728b1286bca7c500ec47b32544186e51', 'photo.jpg', 1000, 30, NULL, 'clean');
CREATE TABLE code_batches (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    asset_id BIGINT NOT NULL,
    label TEXT,
    quantity BIGINT NOT NULL,
    max_downloads BIGINT NOT NULL,
    expires_at BIGINT,
    created_at BIGINT NOT NULL,
    completed_at BIGINT,
    revoked_at BIGINT
, names_max_downloads BIGINT NOT NULL DEFAULT 1);
INSERT INTO code_batches VALUES (1, 1, NULL, 1, 3, NULL, 1797750527743, 1797750527743, NULL, 1);
INSERT INTO code_batches VALUES (2, 1, NULL, 1, 3, NULL, 1797750527786, 1797750527786, NULL, 0);
INSERT INTO code_batches VALUES (3, 2, NULL, 1, 2, NULL, 1797750528199, 1797750528199, NULL, 1);
CREATE INDEX code_batches_by_asset ON code_batches (asset_id, id);
CREATE TABLE codes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    batch_id BIGINT NOT NULL,
    code_hash TEXT NOT NULL UNIQUE,
    prefix TEXT NOT NULL,
    user_id BIGINT REFERENCES users (id),
    redeemed_at BIGINT,
    revoked_at BIGINT
, right_id BIGINT);
INSERT INTO codes VALUES (1, 1, '00d4fbfae8bd699e6e66aa1db906b6151aead8b19129bdf7d9516989563a5cb7', 'DL001-K6AR', 3, 1797750527758, NULL, 1);
INSERT INTO codes VALUES (2, 2, '08ccbbdeb16439b68fbe7169916801b5312d34dc3df63ba1ab3a3fece1d48e54', 'DL001-BEE2', NULL, NULL, NULL, NULL);
INSERT INTO codes VALUES (3, 3, 'e80211a8604166b9db5e496eac89592b01b6a9ed3b13987d32b2a8e1546b684f', 'DL002-E1TW', 5, 1797750528203, NULL, 2);
CREATE INDEX codes_by_batch ON codes (batch_id, id);
CREATE TABLE code_orders (
    key_hash TEXT PRIMARY KEY,
    order_hash TEXT NOT NULL,
    batch_id BIGINT NOT NULL,
    sealed_codes TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE TABLE unfinished_uploads (
    upload_id TEXT PRIMARY KEY,
    storage_key TEXT NOT NULL,
    started_at BIGINT NOT NULL
);
CREATE TABLE organizations (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    created_at BIGINT NOT NULL
);
CREATE TABLE org_members (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id BIGINT NOT NULL REFERENCES organizations (id),
    user_id BIGINT NOT NULL REFERENCES users (id),
    role TEXT NOT NULL,
    UNIQUE (org_id, user_id)
);
CREATE INDEX org_members_by_user ON org_members (user_id);
CREATE TABLE teams (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    org_id BIGINT NOT NULL REFERENCES organizations (id),
    name TEXT NOT NULL,
    UNIQUE (org_id, name)
);
CREATE TABLE team_members (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    team_id BIGINT NOT NULL REFERENCES teams (id) ON DELETE CASCADE,
    member_id BIGINT NOT NULL REFERENCES org_members (id) ON DELETE CASCADE,
    UNIQUE (member_id, team_id)
);
CREATE TABLE packages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    user_id BIGINT REFERENCES users (id),
    org_id BIGINT REFERENCES organizations (id),
    visibility TEXT NOT NULL,
    read_roles TEXT NOT NULL,
    write_roles TEXT NOT NULL,
    discontinued BIGINT NOT NULL DEFAULT 0,
    replaced_by TEXT,
    -- Of the version that the listing calls the latest.
    latest TEXT,
    description TEXT,
    download_count BIGINT NOT NULL DEFAULT 0,
    last_downloaded_at BIGINT NOT NULL DEFAULT 0,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
, topics TEXT NOT NULL DEFAULT '', is_sample BIGINT NOT NULL DEFAULT 0);
INSERT INTO packages VALUES (1, 'keepsake', 1, NULL, 'private', 'owner,admin,developer,viewer', 'owner,admin,developer', 0, NULL, '1.0.0', NULL, 0, 0, 1797750527812, 1797750527812, '', 0);
CREATE TABLE package_grants (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    package_id BIGINT NOT NULL REFERENCES packages (id),
    type TEXT NOT NULL,
    -- The id of the user, team or organisation; 0 for the public.
    subject_id BIGINT NOT NULL,
    permission TEXT NOT NULL,
    UNIQUE (package_id, type, subject_id)
);
CREATE TABLE package_versions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    package_id BIGINT NOT NULL REFERENCES packages (id),
    version TEXT NOT NULL,
    -- The spelling that all equal versions share: 1.0.0+01 is 1.0.0+1.
    version_key TEXT NOT NULL,
    retracted BIGINT NOT NULL DEFAULT 0,
    storage_key TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    published_at BIGINT NOT NULL,
    description TEXT,
    pubspec TEXT NOT NULL,
    readme TEXT,
    changelog TEXT, example_path TEXT, example TEXT, license_path TEXT, license TEXT, is_extracted BIGINT NOT NULL DEFAULT 0, publisher_id BIGINT REFERENCES users (id),
    UNIQUE (package_id, version_key)
);
INSERT INTO package_versions VALUES (1, 1, '1.0.0', '1.0.0', 0, 'postern/packages/1b01dff1fbee088c91a74193c0e57111.tar.gz', 203, '52f009ec92413e7e5544ab23a93e14765f092328aa99a4d5f7a603252d34a1ee', 1797750527812, NULL, '{"name":"keepsake","version":"1.0.0","environment":{"sdk":"^3.0.0"}}', NULL, NULL, NULL, NULL, NULL, NULL, 1, 1);
CREATE TABLE package_uploads (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    ticket_hash TEXT NOT NULL UNIQUE,
    credential TEXT NOT NULL,
    -- 'open', 'received', 'published', 'invalid' or 'forbidden'.
    state TEXT NOT NULL,
    message TEXT,
    name TEXT,
    version TEXT,
    storage_key TEXT,
    file_size BIGINT,
    sha256 TEXT,
    description TEXT,
    pubspec TEXT,
    readme TEXT,
    changelog TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
INSERT INTO package_uploads VALUES (1, 'eed2291fe8b83786acfacee65cbf5e900d1f96b64914fa0937d69b0c4565ac69', 'token:1', 'published', 'Published keepsake 1.0.0: http://127.0.0.1:37013/packages/keepsake', 'keepsake', '1.0.0', NULL, 203, '52f009ec92413e7e5544ab23a93e14765f092328aa99a4d5f7a603252d34a1ee', NULL, NULL, NULL, NULL, 1797750527799, 1797750527804);
CREATE TABLE oauth_clients (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    client_id TEXT NOT NULL UNIQUE,
    secret_hash TEXT NOT NULL,
    name TEXT NOT NULL,
    user_id BIGINT REFERENCES users (id),
    org_id BIGINT REFERENCES organizations (id),
    scopes TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    revoked_at BIGINT
);
INSERT INTO oauth_clients VALUES (1, 'ca5dfd2f153c3cfd0a567b0a', '47048799e207fad00147a539627c9c20bed21c75e59b2bde09b46a31e7368cfd', 'Build server', 1, NULL, 'read:packages', 1797750527821, NULL);
CREATE TABLE package_tokens (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    token_hash TEXT NOT NULL UNIQUE,
    hint TEXT NOT NULL,
    name TEXT NOT NULL,
    kind TEXT NOT NULL,
    -- Its owner, if it is a user's. Then org_id only says where the new packages go.
    user_id BIGINT REFERENCES users (id),
    org_id BIGINT REFERENCES organizations (id),
    scopes TEXT NOT NULL,
    packages TEXT NOT NULL,
    parent_id BIGINT,
    oauth_client_id BIGINT,
    expires_at BIGINT,
    revoked_at BIGINT,
    use_count BIGINT NOT NULL DEFAULT 0,
    last_used_at BIGINT,
    last_used_ip TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
, reset_count BIGINT NOT NULL DEFAULT 0, root_created_at BIGINT);
INSERT INTO package_tokens VALUES (1, '454d0099f581b4679217cbb90a079c6c1c7b981f782f700c13b79b3bce4b7d9d', 'postern_6a05…', 'test', 'personal', 1, NULL, 'read:packages,write:packages', '', NULL, NULL, 1805526527794, NULL, 3, 1797750527812, '127.0.0.1', 1797750527794, 1797750527794, 0, NULL);
INSERT INTO package_tokens VALUES (2, '643d04c45f73b7e28e6566722f0c295f71768480860ed78f3fd44e9e1276c7a5', 'postern_c751…', 'test', 'personal', 1, NULL, 'read:packages', '', NULL, NULL, 1805526527825, NULL, 0, NULL, NULL, 1797750527825, 1797750527825, 0, NULL);
INSERT INTO package_tokens VALUES (3, '550c2582c918fb349e13dce2762d9beb375897d06ae4700765793c8abcfb4dfb', 'postern_aa51…', 'test', 'personal', 9, NULL, 'read:packages', '', NULL, NULL, 1805526529239, NULL, 2, 1797750529267, '127.0.0.1', 1797750529239, 1797750529239, 0, NULL);
CREATE INDEX package_tokens_by_user ON package_tokens (user_id);
CREATE INDEX package_tokens_by_parent ON package_tokens (parent_id) WHERE parent_id IS NOT NULL;
CREATE TABLE tiers (
    account TEXT PRIMARY KEY,
    tier TEXT NOT NULL,
    hourly BIGINT,
    daily BIGINT,
    concurrent BIGINT,
    cdn_url TEXT
);
CREATE TABLE categories (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    slug TEXT NOT NULL UNIQUE,
    description TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);
CREATE TABLE posts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    status TEXT NOT NULL,
    published_at BIGINT,
    category_id BIGINT REFERENCES categories (id) ON DELETE SET NULL,
    author_id BIGINT REFERENCES users (id),
    -- Counts the saves, so that an editor can tell that another has saved meanwhile.
    revision BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    slug TEXT NOT NULL UNIQUE,
    title TEXT NOT NULL,
    thumbnail TEXT,
    excerpt TEXT,
    -- The start of the content, which stands in for a missing excerpt.
    opening TEXT NOT NULL,
    meta_title TEXT,
    meta_description TEXT,
    content TEXT NOT NULL,
    -- What blog/terms.c makes of the title and of the rest.
    title_terms TEXT NOT NULL,
    text_terms TEXT NOT NULL
, is_text_stale BIGINT NOT NULL DEFAULT 0);
INSERT INTO posts VALUES (1, 'published', 1797750527828, NULL, 1, 1, 1797750527828, 1797750527828, 'lighthouse', 'Lighthouse', NULL, NULL, 'Café 日本語 \x00 ''quoted''', NULL, NULL, 'Café 日本語 \x00 ''quoted''', 'lighthouse', 'cafe 日 日本 本 本語 語 x00 quoted', 0);
CREATE INDEX posts_by_time ON posts (status, published_at, id);
CREATE INDEX posts_by_category ON posts (category_id, status, published_at, id);
CREATE TABLE former_slugs (
    name TEXT PRIMARY KEY,
    target_id BIGINT NOT NULL
);
CREATE TABLE comments (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    post_id BIGINT NOT NULL REFERENCES posts (id) ON DELETE CASCADE,
    status TEXT NOT NULL,
    name TEXT NOT NULL,
    email TEXT NOT NULL,
    content TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
, subscriber TEXT, reply_content TEXT, reply_author_id BIGINT REFERENCES users (id), replied_at BIGINT, user_id BIGINT REFERENCES users (id));
CREATE INDEX comments_by_post ON comments (post_id, status, id);
CREATE INDEX comments_by_status ON comments (status, id);
CREATE VIRTUAL TABLE post_search USING fts5 (
    title_terms, text_terms, content = 'posts', content_rowid = 'id', tokenize = 'ascii'
);
CREATE INDEX audit_events_by_type ON audit_events (event_type, id);
CREATE INDEX audit_events_by_address ON audit_events (ip_address, id);
CREATE INDEX audit_events_by_user ON audit_events (username, id) WHERE username IS NOT NULL;
CREATE INDEX audit_events_by_resource ON audit_events (resource, id) WHERE resource IS NOT NULL;
CREATE INDEX audit_events_by_time ON audit_events (occurred_at);
CREATE INDEX audit_events_by_outcome ON audit_events (outcome, id) WHERE outcome <> 'success';
CREATE INDEX audit_events_suspicious ON audit_events (id) WHERE is_suspicious = 1;
CREATE TABLE daily_counts (
    day INTEGER PRIMARY KEY,
    downloads BIGINT NOT NULL DEFAULT 0,
    refusals BIGINT NOT NULL DEFAULT 0,
    redemptions BIGINT NOT NULL DEFAULT 0
);
CREATE TABLE alert_signals (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    rule TEXT NOT NULL,
    subject TEXT NOT NULL,
    occurred_at BIGINT NOT NULL,
    count BIGINT NOT NULL
);
CREATE INDEX alert_signals_by_subject ON alert_signals (rule, subject, occurred_at);
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    rule TEXT NOT NULL,
    subject TEXT NOT NULL,
    message TEXT NOT NULL,
    ip_address TEXT,
    -- With the address and the times, this finds the events behind it.
    event_type TEXT,
    count BIGINT NOT NULL,
    first_at BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    dismissed_at BIGINT
);
CREATE UNIQUE INDEX alerts_open ON alerts (rule, subject) WHERE dismissed_at IS NULL;
CREATE TABLE user_countries (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    user_id BIGINT NOT NULL REFERENCES users (id),
    country TEXT NOT NULL,
    UNIQUE (user_id, country)
);
CREATE TABLE vault (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);
INSERT INTO vault VALUES ('integration:1:secret', 'F1jBRdeFSS+PGVjx:s3oXzpRNTGyXk1mnW+qZvw==:30M7+FHsOSXO5q6fQS9HnBr34f19PDZTTW92tR04yiwadfzKfJnvO1Kxa/QdG1BvDhs=');
INSERT INTO vault VALUES ('integration:3:server_key', '7ytLjwEeHSqSMBF0:INWqSffymHfLUHBLnXuoLQ==:RlS+ZKeFKKGTusIUt9pr64R9SKP7Fsqe961rZu1Am34XrcVtblg=');
INSERT INTO vault VALUES ('totp user:8', 'w/dnAvd8ZMBltgKH:UAo2Fi0yqORWPEWkDtJFGw==:0EhcU07CiQGC98NstlH0S6YY3cC8bl2gGWRySg==');
CREATE TABLE integrations (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    -- A JSON object. The secrets are in the vault.
    config TEXT NOT NULL,
    events TEXT NOT NULL,
    paused_until BIGINT NOT NULL DEFAULT 0,
    last_success_at BIGINT,
    last_error_at BIGINT,
    last_error TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
, skipped BIGINT NOT NULL DEFAULT 0, disabled_at BIGINT);
INSERT INTO integrations VALUES (1, 'webhook', 'webhook', '{"url":"http://127.0.0.1:42257/hook"}', 'link_file_expired', 0, NULL, NULL, NULL, 1797750527833, 1797750527833, 0, NULL);
INSERT INTO integrations VALUES (2, 'manual', 'Manual payment', '{"instructions":"Pay to **DE02 1203 0000 0000 2020 51**."}', '', 0, NULL, NULL, NULL, 1797750528532, 1797750528532, 0, NULL);
INSERT INTO integrations VALUES (3, 'midtrans', 'Midtrans', '{"is_sandbox":true,"has_sandbox_prefix":true}', '', 0, NULL, NULL, NULL, 1797750528569, 1797750528569, 0, NULL);
CREATE UNIQUE INDEX integrations_one_mail ON integrations (kind) WHERE kind = 'mail';
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    integration_id BIGINT NOT NULL REFERENCES integrations (id) ON DELETE CASCADE,
    message_id TEXT NOT NULL,
    type TEXT NOT NULL,
    recipient TEXT,
    attempts BIGINT NOT NULL DEFAULT 0,
    -- NULL once it has been given up.
    due_at BIGINT,
    created_at BIGINT NOT NULL,
    last_error TEXT,
    payload TEXT NOT NULL
, memo BIGINT);
CREATE INDEX outbox_by_time ON outbox (integration_id, due_at, id);
CREATE INDEX comments_by_subscriber ON comments (status, subscriber);
CREATE INDEX alerts_by_rule ON alerts (rule, last_at);
CREATE TABLE postponed_deletions (
    storage_key TEXT PRIMARY KEY
);
CREATE TABLE form_submissions (
    -- Keyed hashes: of the form key and the path, and of those with the fields.
    submission_hash TEXT PRIMARY KEY,
    form_hash TEXT NOT NULL,
    -- running, done, refused or in_doubt
    state TEXT NOT NULL,
    -- The browser's session before and after, or 0 for none.
    session_id BIGINT NOT NULL,
    final_session_id BIGINT NOT NULL,
    -- The rows of each class of caller are a log of bounded size, in which this one ends here.
    caller_class BIGINT NOT NULL,
    end_offset BIGINT NOT NULL,
    changed_at BIGINT NOT NULL,
    sealed_outcome TEXT
);
CREATE INDEX form_submissions_by_form ON form_submissions (form_hash);
CREATE INDEX form_submissions_by_offset ON form_submissions (caller_class, end_offset);
CREATE INDEX link_files_with_stale_type ON link_files (id) WHERE is_type_stale = 1;
CREATE TABLE counter_slices (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    counter TEXT NOT NULL,
    slice BIGINT NOT NULL,
    hits BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    -- When the last hit leaves the window.
    ends_at BIGINT NOT NULL,
    UNIQUE (counter, slice)
);
INSERT INTO counter_slices VALUES (1, 'recovery_code_used to 4fe9552aa08c44a62ff05ae69fa7b2e2473c1b5cd3772acf6c912f3c47b34497', 624218, 1, 1797750528790, 1797836928790);
INSERT INTO counter_slices VALUES (2, 'totp_enabled to 4fe9552aa08c44a62ff05ae69fa7b2e2473c1b5cd3772acf6c912f3c47b34497', 624218, 1, 1797750528788, 1797836928788);
CREATE TABLE download_tokens (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    -- The time in the token, or 0 for a token of version 0.1.
    issued_at BIGINT NOT NULL,
    token_hash TEXT NOT NULL,
    -- The name of its struct download_kind.
    kind TEXT NOT NULL,
    variant TEXT NOT NULL,
    file_version TEXT NOT NULL,
    subscriber TEXT NOT NULL,
    -- Identifies the form that asked for it, if one did.
    form_hash TEXT,
    -- What paid for the claim, such as a code.
    payer_id BIGINT,
    claimed_at BIGINT,
    resumes BIGINT NOT NULL DEFAULT 0,
    -- The bytes that were sent, and those that running responses have reserved.
    bytes_counted BIGINT NOT NULL DEFAULT 0,
    -- Spans of the file, as "0-100,250-300": those in any response, and in completed ones.
    sent_spans TEXT NOT NULL DEFAULT '',
    completed_spans TEXT NOT NULL DEFAULT '',
    -- Whether any request has asked for something other than the rest of the file.
    is_segmented BIGINT NOT NULL DEFAULT 0,
    -- Whether a response has left the download incomplete, and no other has begun since.
    has_broken BIGINT NOT NULL DEFAULT 0,
    -- When sent_spans, and when completed_spans, came to cover the file.
    finished_at BIGINT,
    spent_at BIGINT,
    replaced_at BIGINT,
    keep_until BIGINT NOT NULL
, open_responses BIGINT NOT NULL DEFAULT 0);
INSERT INTO download_tokens VALUES (1, 1797750527282, 'd5de6b7ae8b9774dcfdbd068ff09cff177af6be41e488aea7a4266eec1fc2dff', 'link', 'ecc3a83cb92cade5 68090975d19f8e9c 15 1797750527273', 'temp_uploads/2026/12/20/hello_1797750527_bcf41c8868a3ddbf.txt', '127.0.0.1', NULL, 1, 1797750527333, 0, 15, '', '', 0, 0, 1797750527338, 1797750527338, NULL, 1797751427338, 0);
INSERT INTO download_tokens VALUES (2, 1797750527758, 'deafe8a635e93b49e262ec07b6593193adb2901345db259976c67c189e426907', '', '1', 'postern/assets/27697a16b32d1ba98dbeba26139867d6', '127.0.0.1', NULL, NULL, NULL, 0, 0, '', '', 0, 0, NULL, NULL, NULL, 1797750827758, 0);
INSERT INTO download_tokens VALUES (3, 1797750527779, '76ee03f09dee39f8068cb61040254cef019345ceb7bd6e1e94f515bdfb15b747', '', '1', 'postern/assets/27697a16b32d1ba98dbeba26139867d6', '127.0.0.1', NULL, 1, 1797750527783, 0, 11, '', '', 0, 0, 1797750527785, 1797750527785, NULL, 1797751427786, 0);
INSERT INTO download_tokens VALUES (4, 1797750527791, '96302cafb5ee0cd38574e4189115b2273dfa5e6b4e57f3d20c9678963211d8f9', '', '1', 'postern/assets/27697a16b32d1ba98dbeba26139867d6', '127.0.0.1', NULL, NULL, NULL, 0, 0, '', '', 0, 0, NULL, NULL, NULL, 1797750827791, 0);
INSERT INTO download_tokens VALUES (5, 1797750528203, 'f1d35300ee87958774ed04e5264d49c070898f223fbe84f5af1a68ac718f7e0e', '', '2', 'postern/assets/715d19c78bb84a30e40161f0a515309f', '127.0.0.1', NULL, NULL, NULL, 0, 0, '', '', 0, 0, NULL, NULL, NULL, 1797750828203, 0);
INSERT INTO download_tokens VALUES (6, 1797750528207, '2aa308dc39453b2d72b8b7bb5e6d38d691661347d7bd70a2030c7e3fb21b065b', '', '3', 'postern/assets/4e363436818c6d4b2d1e21d547817c81', '127.0.0.1', NULL, 2, 1797750528211, 0, 12, '', '', 0, 0, 1797750528215, 1797750528215, NULL, 1797751428215, 0);
INSERT INTO download_tokens VALUES (7, 1797750528216, '28c469d91b5d42179418500ccf239952fe07aad309abde29526579f339016d80', '', '2', 'postern/assets/715d19c78bb84a30e40161f0a515309f', '127.0.0.1', NULL, NULL, NULL, 0, 0, '', '', 0, 0, NULL, NULL, NULL, 1797750828216, 0);
CREATE UNIQUE INDEX download_tokens_by_hash ON download_tokens (issued_at, token_hash);
CREATE INDEX download_tokens_by_form ON download_tokens (form_hash) WHERE form_hash IS NOT NULL;
CREATE INDEX download_tokens_by_payer ON download_tokens (payer_id) WHERE payer_id IS NOT NULL;
CREATE TABLE link_accesses (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    link_id BIGINT NOT NULL,
    -- The end of the hour, or of a summary's day.
    period_end BIGINT NOT NULL,
    -- The address and the host. Empty for a summary.
    fold_key TEXT NOT NULL,
    ip_address TEXT,
    referer_host TEXT,
    user_agent TEXT,
    requests BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    first_at BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    UNIQUE (link_id, period_end, fold_key)
);
INSERT INTO link_accesses VALUES (1, 4, 1797753600000, '127.0.0.1 ', '127.0.0.1', NULL, NULL, 1, 15, 1797750527338, 1797750527338);
CREATE INDEX link_accesses_by_period ON link_accesses (period_end);
CREATE TABLE link_protections (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    password_hash TEXT,
    max_downloads BIGINT,
    -- The downloads that were charged while there was a limit.
    downloads BIGINT NOT NULL DEFAULT 0,
    -- The downloads that took the place of one that had broken off.
    free_retries BIGINT NOT NULL DEFAULT 0
);
INSERT INTO link_protections VALUES (1, '$argon2id$v=19$m=19456,t=2,p=1$T6ZH0CDLy4KviWuZ72zukA$0+449pOug04YNLXtdzlkP5dr98eILB+BTi1m0VidJyQ', 2, 1, 0);
CREATE INDEX links_by_protection ON links (protection_id) WHERE protection_id IS NOT NULL;
CREATE INDEX users_with_stale_email_key ON users (id) WHERE is_email_key_stale = 1;
CREATE INDEX users_by_shared_email_key ON users (shared_email_key);
CREATE INDEX posts_with_stale_text ON posts (id) WHERE is_text_stale = 1;
CREATE INDEX package_versions_to_extract ON package_versions (id) WHERE is_extracted = 0;
CREATE TABLE package_images (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    package_id BIGINT NOT NULL REFERENCES packages (id),
    storage_key TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    media_type TEXT NOT NULL,
    width BIGINT NOT NULL,
    height BIGINT NOT NULL,
    stored_at BIGINT NOT NULL,
    UNIQUE (package_id, sha256)
);
CREATE TABLE package_image_paths (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    version_id BIGINT NOT NULL REFERENCES package_versions (id),
    path TEXT NOT NULL,
    image_id BIGINT NOT NULL REFERENCES package_images (id),
    UNIQUE (version_id, path)
);
CREATE INDEX sample_packages ON packages (id) WHERE is_sample = 1;
CREATE TABLE package_tags (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tag TEXT NOT NULL,
    name TEXT NOT NULL REFERENCES packages (name),
    UNIQUE (tag, name)
);
CREATE INDEX package_tags_by_name ON package_tags (name);
CREATE VIEW package_audience_rules AS
    SELECT name, 'admins' AS audience, 1 AS may_write FROM packages
    UNION ALL
    SELECT name, 'public', 0 FROM packages WHERE visibility = 'public'
    UNION ALL
    SELECT name, 'user:' || user_id, 1 FROM packages WHERE user_id IS NOT NULL
    UNION ALL
    SELECT name, 'organization:' || org_id || ':' || role,
           CASE WHEN 'owner,admin,' || write_roles LIKE '%' || role || '%' THEN 1 ELSE 0 END
    FROM packages CROSS JOIN (
        SELECT 'owner' AS role UNION ALL SELECT 'admin' UNION ALL
        SELECT 'developer' UNION ALL SELECT 'viewer'
    ) roles
    WHERE org_id IS NOT NULL
        AND 'owner,admin,' || read_roles || ',' || write_roles LIKE '%' || role || '%'
    UNION ALL
    SELECT p.name, CASE g.type WHEN 'public' THEN 'public' ELSE g.type || ':' || g.subject_id END,
           CASE g.permission WHEN 'read' THEN 0 ELSE 1 END
    FROM packages p JOIN package_grants g ON g.package_id = p.id;
CREATE TABLE package_audiences (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    audience TEXT NOT NULL,
    name TEXT NOT NULL REFERENCES packages (name),
    may_write BIGINT NOT NULL,
    UNIQUE (audience, name)
);
INSERT INTO package_audiences VALUES (1, 'admins', 'keepsake', 1);
INSERT INTO package_audiences VALUES (2, 'user:1', 'keepsake', 1);
CREATE INDEX package_audiences_by_name ON package_audiences (name, audience);
CREATE INDEX package_audiences_that_write ON package_audiences (audience, name) WHERE may_write = 1;
CREATE VIRTUAL TABLE package_search USING fts5 (
    name, description, content = 'packages', content_rowid = 'id', tokenize = 'trigram'
);
CREATE UNIQUE INDEX images_by_id ON images (id);
CREATE INDEX images_by_time ON images (stored_at, id);
CREATE INDEX images_by_state ON images (state, stored_at);
CREATE TABLE image_copies (
    name TEXT PRIMARY KEY,
    image_id TEXT NOT NULL REFERENCES images (id) ON DELETE CASCADE,
    storage_key TEXT NOT NULL,
    media_type TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    stored_at BIGINT NOT NULL,
    width BIGINT NOT NULL,
    height BIGINT NOT NULL
);
INSERT INTO image_copies VALUES ('728b1286bca7c500ec47b32544186e51-400.jpeg', '728b1286bca7c500ec47b32544186e51', 'postern/images/a3c0a69a30f7fbbbb5366e8d0f683fbc.jpeg', 'image/jpeg', 1433, '1d67510c46a9cb8a93f2cd867221f1c1e532dd57bc5972f0d5d3964d1f939ee5', 1797750527885, 400, 12);
INSERT INTO image_copies VALUES ('728b1286bca7c500ec47b32544186e51-800.jpeg', '728b1286bca7c500ec47b32544186e51', 'postern/images/3ab54fc5eb97add1a3d93ba7a7560530.jpeg', 'image/jpeg', 3291, '35ae131be011ce2c77c20c9a6f7df2488cc61947c9dd48f0556469a522c727ff', 1797750527885, 800, 24);
CREATE INDEX image_copies_by_image ON image_copies (image_id, width);
CREATE TABLE image_uses (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    image_id TEXT NOT NULL,
    owner_kind TEXT NOT NULL,
    owner_id BIGINT NOT NULL,
    -- 'text', or the name of the owner's field, such as 'thumbnail'.
    role TEXT NOT NULL,
    UNIQUE (image_id, owner_kind, owner_id, role)
);
INSERT INTO image_uses VALUES (1, '14b5b37501037e358d5ecffb8327ae27', 'asset', 1, 'thumbnail');
CREATE INDEX image_uses_by_owner ON image_uses (owner_kind, owner_id);
CREATE TABLE site_profile (
    id BIGINT PRIMARY KEY,
    name TEXT,
    tagline TEXT,
    logo TEXT, -- the name of a public image
    icon TEXT, -- the name of a public image
    accent TEXT,
    language TEXT,
    time_zone TEXT,
    contact_email TEXT,
    menu TEXT, -- a JSON array of {label, url}
    footer TEXT,
    purposes TEXT -- what the site is for, separated by commas
);
INSERT INTO site_profile VALUES (1, NULL, 'Charts for sailors', NULL, NULL, NULL, NULL, NULL, NULL, '[{"label":"Logbook","url":"/blog"}]', NULL, NULL);
CREATE TABLE pages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    status TEXT NOT NULL,
    published_at BIGINT,
    author_id BIGINT REFERENCES users (id),
    revision BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    slug TEXT NOT NULL UNIQUE,
    title TEXT NOT NULL,
    thumbnail TEXT,
    excerpt TEXT,
    opening TEXT NOT NULL,
    meta_title TEXT,
    meta_description TEXT,
    content TEXT NOT NULL
);
INSERT INTO pages VALUES (1, 'published', 1797750527844, 1, 1, 1797750527844, 1797750527844, 'harbour', 'Harbour', NULL, NULL, 'Café 日本語 \x00 ''quoted''', NULL, NULL, 'Café 日本語 \x00 ''quoted''');
CREATE TABLE quarter_hour_counts (
    quarter_hour INTEGER PRIMARY KEY,
    downloads BIGINT NOT NULL DEFAULT 0,
    refusals BIGINT NOT NULL DEFAULT 0,
    redemptions BIGINT NOT NULL DEFAULT 0
);
INSERT INTO quarter_hour_counts VALUES (1997500, 4, 0, 2);
CREATE TABLE asset_files (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    asset_id BIGINT NOT NULL,
    position BIGINT NOT NULL,
    title TEXT NOT NULL,
    -- Random, and so also the version of the file.
    storage_key TEXT NOT NULL UNIQUE,
    file_name TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    file_type TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    -- NULL until it has been computed.
    crc32 BIGINT,
    stored_at BIGINT NOT NULL,
    is_streamable BIGINT NOT NULL DEFAULT 0,
    is_type_stale BIGINT NOT NULL DEFAULT 0
);
INSERT INTO asset_files VALUES (1, 1, 1, 'file.zip', 'postern/assets/27697a16b32d1ba98dbeba26139867d6', 'file.zip', 11, 'application/zip', 'b594b7ecf46a2b89cd4a3046690263a8efc45c0d0b7d6dc77038d6e1b73f6a97', NULL, 1797750527578, 0, 0);
INSERT INTO asset_files VALUES (2, 2, 1, 'Intro.mp3', 'postern/assets/715d19c78bb84a30e40161f0a515309f', 'Intro.mp3', 9, 'audio/mpeg', '4f1869cedd69c48e1c697351397968403d4c8d2d33627c3c796264c1d3f49391', 2231055243, 1797750528069, 1, 0);
INSERT INTO asset_files VALUES (3, 2, 2, 'Ghi chú.txt', 'postern/assets/4e363436818c6d4b2d1e21d547817c81', 'Ghi chú.txt', 12, 'text/plain; charset=utf-8', 'e922cddcb36ef05c73fcad9e0afe8f2b967b1d0e6711a31ae81370c00294ea06', 4070032731, 1797750528069, 0, 0);
INSERT INTO asset_files VALUES (4, 3, 1, 'file.zip', 'postern/assets/d5a2adad1f5112663dba24823f283892', 'file.zip', 11, 'application/zip', 'b594b7ecf46a2b89cd4a3046690263a8efc45c0d0b7d6dc77038d6e1b73f6a97', NULL, 1797750528537, 0, 0);
CREATE INDEX asset_files_in_order ON asset_files (asset_id, position);
CREATE INDEX asset_files_with_stale_type ON asset_files (id) WHERE is_type_stale = 1;
CREATE TABLE rights (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    asset_id BIGINT NOT NULL,
    -- NULL for a right that is reached only by its id.
    user_id BIGINT REFERENCES users (id),
    -- The batch of the code that gave it. Revoking the batch ends the right too.
    batch_id BIGINT,
    -- For each file; 0 for unlimited.
    max_downloads BIGINT NOT NULL,
    -- NULL for unlimited.
    available_until BIGINT,
    revoked_at BIGINT
);
INSERT INTO rights VALUES (1, 1, 3, 1, 3, 1800342527758, NULL);
INSERT INTO rights VALUES (2, 2, 5, 3, 2, 1800342528203, NULL);
INSERT INTO rights VALUES (3, 3, NULL, NULL, 3, 1800342528556, NULL);
CREATE INDEX rights_by_user ON rights (user_id, asset_id) WHERE user_id IS NOT NULL;
CREATE TABLE right_counts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    right_id BIGINT NOT NULL,
    file_id BIGINT NOT NULL,
    downloads BIGINT NOT NULL,
    free_retries BIGINT NOT NULL
);
INSERT INTO right_counts VALUES (1, 1, 1, 1, 0);
INSERT INTO right_counts VALUES (2, 2, 3, 1, 0);
CREATE UNIQUE INDEX right_counts_by_file ON right_counts (right_id, file_id);
CREATE TABLE assets (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    title TEXT NOT NULL,
    slug TEXT NOT NULL UNIQUE,
    description TEXT NOT NULL,
    summary TEXT NOT NULL,
    thumbnail TEXT,
    type TEXT NOT NULL,
    price TEXT,
    purchase_url TEXT,
    is_published BIGINT NOT NULL,
    download_count BIGINT NOT NULL DEFAULT 0,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    is_text_stale BIGINT NOT NULL DEFAULT 0,
    -- The asset's own terms: NULL for the site's, and 0 for unlimited.
    max_downloads BIGINT,
    redownload_window BIGINT
, price_minor_units BIGINT, currency TEXT);
INSERT INTO assets VALUES (1, 'Goods', 'goods', '', '', '14b5b37501037e358d5ecffb8327ae27.png', 'paid', NULL, NULL, 1, 1, 1797750527578, 1797750527578, 0, NULL, NULL, NULL, NULL);
INSERT INTO assets VALUES (2, 'Course', 'course', '', '', NULL, 'paid', NULL, NULL, 1, 1, 1797750528069, 1797750528084, 0, NULL, NULL, NULL, NULL);
INSERT INTO assets VALUES (3, 'Chart', 'chart', '', '', NULL, 'paid', '19.90 EUR', NULL, 1, 0, 1797750528537, 1797750528537, 0, NULL, NULL, 1990, 'EUR');
CREATE INDEX assets_with_stale_text ON assets (id) WHERE is_text_stale = 1;
CREATE TABLE resumable_uploads (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,              -- "user:17" or "client:3"
    file_name TEXT NOT NULL,
    metadata TEXT NOT NULL,           -- Upload-Metadata as it was sent
    length BIGINT NOT NULL,
    piece_size BIGINT NOT NULL,       -- of its objects in the bucket; 0 for one file on disk
    received BIGINT NOT NULL,         -- the bytes that are durably stored
    digest_state TEXT NOT NULL,       -- what is computed over those bytes, to continue from
    fence BIGINT NOT NULL,            -- counts PATCH requests; only the latest may write
    is_receiving BIGINT NOT NULL,     -- that request has not been seen to end
    expires_at BIGINT NOT NULL        -- 0 once it is used or deleted, until its bytes are gone
);
INSERT INTO resumable_uploads VALUES ('27caa7d6020ed3b9b96e0053113cb6ad', 'client:3', 'hello.txt', 'filename aGVsbG8udHh0', 15, 0, 7, '{"sha256":"agnmZ7tnroU8bvNypU_1OlEOUn-bBWiMH4PZq1vgzRlCZWhpbmQg","is_binary":false,"last_character":"IA"}', 1, 0, 1797836928918);
CREATE INDEX resumable_uploads_by_owner ON resumable_uploads (owner);
CREATE TABLE resumable_pieces (
    storage_key TEXT PRIMARY KEY,
    upload_id TEXT NOT NULL REFERENCES resumable_uploads (id) ON DELETE CASCADE,
    start_offset BIGINT NOT NULL,
    UNIQUE (upload_id, start_offset)
);
CREATE TABLE orders (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    -- Random and short. Buyers type it into a bank transfer, and providers know the order by it.
    reference TEXT NOT NULL UNIQUE,
    -- The order's link is derived from the seed and app_key, and is found by its SHA-256.
    secret_seed TEXT NOT NULL,
    secret_hash TEXT NOT NULL UNIQUE,
    status TEXT NOT NULL,
    -- Why the seller must look at it: wrong_amount or product_deleted.
    problem TEXT,
    email TEXT NOT NULL,
    -- Whose library it is in.
    user_id BIGINT REFERENCES users (id) ON DELETE SET NULL,
    -- Who ordered, for as long as the order is pending: an IPv4 address or an IPv6 /64.
    subscriber TEXT,

    asset_id BIGINT NOT NULL,
    asset_title TEXT NOT NULL,
    -- The terms at checkout; 0 for unlimited.
    max_downloads BIGINT NOT NULL,
    redownload_window BIGINT NOT NULL,
    -- Set once, when the order is fulfilled.
    right_id BIGINT,

    -- In the currency's minor unit.
    amount BIGINT NOT NULL,
    refunded_amount BIGINT NOT NULL DEFAULT 0,
    currency TEXT NOT NULL,

    method TEXT NOT NULL,
    payment_url TEXT,
    -- The provider's names for its payment page and for the payment itself.
    checkout_id TEXT,
    payment_id TEXT,
    -- The buyer has done their part, and the provider waits for the money.
    is_processing BIGINT NOT NULL DEFAULT 0,
    -- The seller has returned the money some other way, so the provider still reports it as paid.
    is_refunded_by_hand BIGINT NOT NULL DEFAULT 0,

    -- Raised by each answer of the provider and each change by staff.
    version BIGINT NOT NULL DEFAULT 0,
    -- When the background job asks the provider next; NULL for never.
    check_at BIGINT,
    -- Each visit that asks the provider moves this ahead, and it may lead the clock only so far.
    paced_until BIGINT NOT NULL DEFAULT 0,

    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    paid_at BIGINT,
    refunded_at BIGINT
);
INSERT INTO orders VALUES (1, 'CBV5F-TCCPK', 'dbd5854393512ca90c3181762efe0650157fa1c3be66786e', '6804b33e2ae675121679992bd8586e9a473d67dfa0eb6ffb623c6ee7c0d43798', 'paid', NULL, 'ana@example.com', NULL, NULL, 3, 'Chart', 3, 2592000000, 3, 1990, 0, 'EUR', 'manual', NULL, NULL, NULL, 0, 0, 1, NULL, 0, 1797750528547, 1798355328547, 1797750528556, NULL);
INSERT INTO orders VALUES (2, 'B68VC-DGHVG', 'ac8cfc1cb37d493e8a29047ef90055db023042ddb51b0a5d', '3cc0ac87a8e6d85c393150ed0c6125852fde8af98dbc02f551cbdba9e77f663a', 'pending', NULL, 'ana@example.com', NULL, '127.1.0.2', 3, 'Chart', 3, 2592000000, NULL, 1990, 0, 'EUR', 'manual', NULL, NULL, NULL, 0, 0, 0, NULL, 0, 1797750528562, 1798355328562, NULL, NULL);
CREATE INDEX orders_by_email ON orders (email, id);
CREATE INDEX orders_with_problem ON orders (id) WHERE problem IS NOT NULL;
CREATE INDEX orders_by_user ON orders (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX orders_by_subscriber ON orders (subscriber) WHERE subscriber IS NOT NULL;
CREATE UNIQUE INDEX orders_by_right ON orders (right_id) WHERE right_id IS NOT NULL;
CREATE INDEX orders_by_checkout_id ON orders (checkout_id) WHERE checkout_id IS NOT NULL;
CREATE INDEX orders_by_payment_id ON orders (payment_id) WHERE payment_id IS NOT NULL;
CREATE INDEX orders_to_check ON orders (method, check_at) WHERE check_at IS NOT NULL;
CREATE INDEX orders_pending ON orders (expires_at) WHERE status = 'pending';
CREATE INDEX orders_expired ON orders (expires_at) WHERE status = 'expired';
CREATE INDEX orders_in_list ON orders (status, method, created_at, id);
CREATE INDEX orders_in_list_by_asset ON orders (asset_id, status, method, created_at, id);
CREATE TABLE revenue (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    starts_at BIGINT NOT NULL,
    currency TEXT NOT NULL,
    amount BIGINT NOT NULL,
    orders BIGINT NOT NULL,
    UNIQUE (starts_at, currency)
);
INSERT INTO revenue VALUES (1, 1797750000000, 'EUR', 1990, 1);
CREATE TABLE product_revenue (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    duration BIGINT NOT NULL,
    starts_at BIGINT NOT NULL,
    currency TEXT NOT NULL,
    asset_id BIGINT NOT NULL,
    -- Shown once the product is deleted.
    title TEXT NOT NULL,
    amount BIGINT NOT NULL,
    orders BIGINT NOT NULL,
    UNIQUE (duration, starts_at, currency, asset_id)
);
INSERT INTO product_revenue VALUES (1, 900000, 1797750000000, 'EUR', 3, 'Chart', 1990, 1);
INSERT INTO product_revenue VALUES (2, 86400000, 1797724800000, 'EUR', 3, 'Chart', 1990, 1);
CREATE INDEX packages_by_downloads ON packages (download_count) WHERE download_count > 0;
CREATE INDEX package_versions_by_size ON package_versions (file_size);
CREATE TABLE email_changes (
    user_id INTEGER PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    email TEXT NOT NULL,
    token_hash TEXT NOT NULL UNIQUE,
    -- The user's value when they asked. The link works only while the two are equal.
    password_changed_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE TABLE invitations (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    -- NULL for an invitation to the site itself. `role` is a role in whichever it invites to.
    org_id BIGINT REFERENCES organizations (id) ON DELETE CASCADE,
    role TEXT NOT NULL,
    email TEXT NOT NULL,
    email_key TEXT NOT NULL,
    inviter_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    token_hash TEXT NOT NULL UNIQUE,
    -- 0 if the link was shown to the inviter, so that having it proves nothing about the address.
    is_mailed BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
INSERT INTO invitations VALUES (1, NULL, 'manager', 'invited@example.com', 'invited@example.com', 1, 'e4cc526854e2e35d18638cb5bab60705cd1a2b908c0c09af5dfabec4e2f57f4a', 0, 1797750528577, 1798355328577);
CREATE INDEX invitations_by_org ON invitations (org_id);
CREATE INDEX invitations_by_email ON invitations (email_key);
CREATE INDEX invitations_by_inviter ON invitations (inviter_id);
CREATE INDEX users_being_erased ON users (id) WHERE is_being_erased = 1;
CREATE INDEX comments_by_user ON comments (user_id, id) WHERE user_id IS NOT NULL;
CREATE INDEX package_versions_by_publisher ON package_versions (publisher_id, id)
    WHERE publisher_id IS NOT NULL;
CREATE INDEX codes_by_user ON codes (user_id, id) WHERE user_id IS NOT NULL;
CREATE INDEX package_grants_by_subject ON package_grants (type, subject_id);
CREATE TABLE totp_factors (
    user_id INTEGER PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    -- The session that began the enrolment, and alone may see the secret and confirm it.
    session_id BIGINT NOT NULL,
    -- The 30-second step of the last code that was accepted. Only later ones can be.
    last_step BIGINT NOT NULL DEFAULT 0,
    created_at BIGINT NOT NULL
);
INSERT INTO totp_factors VALUES (8, 8, 59925017, 1797750528725);
CREATE TABLE recovery_codes (
    code_hash TEXT PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE
);
INSERT INTO recovery_codes VALUES ('41fe9e4b97293a23ba29b320c546907f07d74fdbd99439d80ec68dead88ff776', 8);
INSERT INTO recovery_codes VALUES ('f1f5624a8e959a4cbc26c4d9fd3efa8d974fe162b1fab658918918142bafb96b', 8);
INSERT INTO recovery_codes VALUES ('8da0b0d4d8d1006893b1ead1811bd38ba966702cc1dafa8b28951ec4b3dcd421', 8);
INSERT INTO recovery_codes VALUES ('3f6dea5df020c8fbd09dd384a765237e9d70965c62233eb57fb84cfa2c6dca43', 8);
INSERT INTO recovery_codes VALUES ('71bd90fb685d8b96c4db99d908d3d826809997dab51294cd4dc1b6f9710fc9c4', 8);
INSERT INTO recovery_codes VALUES ('22c06d6ca8a53ace92550e5d7ba1ca2cc9a31ca570a6fb88f1a5ce3f0eb1d180', 8);
INSERT INTO recovery_codes VALUES ('5711c912272a4b439b7e8cf2aa97486cb690233b7318c68e11d363ca0d33fdda', 8);
INSERT INTO recovery_codes VALUES ('1fa490c226ca0313954816774a27051ed0159f462788b9d79d7370e01f2b1e00', 8);
INSERT INTO recovery_codes VALUES ('6f4f2d62f47a5f252d47ef2672f988c9b0bcc3a128494717194e6fa7b8ce742d', 8);
CREATE INDEX recovery_codes_by_user ON recovery_codes (user_id);
CREATE TABLE mirror_documents (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    upstream TEXT NOT NULL,
    name TEXT NOT NULL,
    kind TEXT NOT NULL, -- listing or advisories
    size BIGINT NOT NULL,
    checked_at BIGINT NOT NULL, -- when the upstream last answered
    gone_at BIGINT, -- since when it has answered 404
    use_count BIGINT NOT NULL DEFAULT 0,
    last_used_at BIGINT NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (upstream, name, kind)
);
INSERT INTO mirror_documents VALUES (1, 'http://127.0.0.77:41423', 'mirrored', 'listing', 676, 1797750529246, NULL, 1, 1797750529255, '{"name": "mirrored", "latest": {"version": "1.0.0", "pubspec": {"name": "mirrored", "version": "1.0.0", "environment": {"sdk": "^3.0.0"}}, "archive_url": "http://127.0.0.77:41423/api/archives/mirrored-1.0.0.tar.gz", "published": "2024-05-06T07:08:09.123456Z", "archive_sha256": "88f506202a9e9b2414862b5ef6476394b031d3991792334409050740ea53ae60"}, "versions": [{"version": "1.0.0", "pubspec": {"name": "mirrored", "version": "1.0.0", "environment": {"sdk": "^3.0.0"}}, "archive_url": "http://127.0.0.77:41423/api/archives/mirrored-1.0.0.tar.gz", "published": "2024-05-06T07:08:09.123456Z", "archive_sha256": "88f506202a9e9b2414862b5ef6476394b031d3991792334409050740ea53ae60"}]}');
CREATE TABLE mirror_archives (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    upstream TEXT NOT NULL,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    storage_key TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    changed_sha256 TEXT, -- the other hash that the upstream has listed since
    fetched_at BIGINT NOT NULL,
    download_count BIGINT NOT NULL DEFAULT 0,
    last_used_at BIGINT NOT NULL,
    UNIQUE (upstream, name, version)
);
INSERT INTO mirror_archives VALUES (1, 'http://127.0.0.77:41423', 'mirrored', '1.0.0', 'postern/mirror/03caca3d2820ca4abed2df5839e75dba', 229, '88f506202a9e9b2414862b5ef6476394b031d3991792334409050740ea53ae60', NULL, 1797750529276, 1, 1797750529281);
CREATE TABLE mirror_blocks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    UNIQUE (name, version)
);
CREATE TABLE deleted_packages (name TEXT PRIMARY KEY);
CREATE INDEX mirror_documents_by_use ON mirror_documents (last_used_at, id, size);
CREATE INDEX mirror_archives_by_use ON mirror_archives (last_used_at, id, file_size);
CREATE INDEX mirror_archives_by_name ON mirror_archives (name, version);
CREATE TABLE mirror_retired_files (
    storage_key TEXT PRIMARY KEY,
    file_size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    retired_at BIGINT NOT NULL
);
CREATE TABLE mirror_usage (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    account TEXT NOT NULL UNIQUE,
    user_id BIGINT UNIQUE REFERENCES users (id),
    org_id BIGINT UNIQUE REFERENCES organizations (id) ON DELETE CASCADE,
    download_count BIGINT NOT NULL,
    last_used_at BIGINT NOT NULL
);
INSERT INTO mirror_usage VALUES (1, 'user:9', 9, NULL, 1, 1797750529281);
CREATE TABLE mirror_health (
    upstream TEXT PRIMARY KEY,
    is_failing BIGINT NOT NULL,
    answered_at BIGINT,
    failed_at BIGINT,
    failure TEXT
);
INSERT INTO mirror_health VALUES ('http://127.0.0.77:41423', 0, 1797750529278, NULL, NULL);
CREATE INDEX users_staff ON users (id) WHERE role IN ('admin', 'manager');
DELETE FROM post_search_data;
INSERT INTO post_search_data VALUES (1, X'010108');
INSERT INTO post_search_data VALUES (10, X'000000000101010001010101');
INSERT INTO post_search_data VALUES (137438953473, X'000000660530636166650106010102010A6C69676874686F757365010202010671756F7465640106010109010378303001060101080103E697A501060101030403E69CAC010601010402029CAC01060101050403E8AA9E01060101060103E8AA9E0106010107040B0F0D0A0A0A090A');
DELETE FROM post_search_idx;
INSERT INTO post_search_idx VALUES (1, X'', 2);
DELETE FROM post_search_docsize;
INSERT INTO post_search_docsize VALUES (1, X'0108');
DELETE FROM post_search_config;
INSERT INTO post_search_config VALUES ('version', 4);
DELETE FROM package_search_data;
INSERT INTO package_search_data VALUES (1, X'010600');
INSERT INTO package_search_data VALUES (10, X'000000000102020002010101020101');
INSERT INTO package_search_data VALUES (137438953473, X'000000330430616B6501020701036565700102030202707301020401036B65650102020103707361010205010373616B010206040808070808');
INSERT INTO package_search_data VALUES (274877906945, X'000000330430616B6501030701036565700103030202707301030401036B65650103020103707361010305010373616B010306040808070808');
DELETE FROM package_search_idx;
INSERT INTO package_search_idx VALUES (1, X'', 2);
INSERT INTO package_search_idx VALUES (2, X'', 2);
DELETE FROM package_search_docsize;
INSERT INTO package_search_docsize VALUES (1, X'0600');
DELETE FROM package_search_config;
INSERT INTO package_search_config VALUES ('version', 4);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES ('clients', 3);
INSERT INTO sqlite_sequence VALUES ('download_tokens', 7);
INSERT INTO sqlite_sequence VALUES ('package_audiences', 2);
INSERT INTO sqlite_sequence VALUES ('image_uses', 1);
INSERT INTO sqlite_sequence VALUES ('asset_files', 4);
INSERT INTO sqlite_sequence VALUES ('rights', 3);
INSERT INTO sqlite_sequence VALUES ('right_counts', 2);
INSERT INTO sqlite_sequence VALUES ('assets', 3);
INSERT INTO sqlite_sequence VALUES ('users', 9);
INSERT INTO sqlite_sequence VALUES ('password_history', 9);
INSERT INTO sqlite_sequence VALUES ('audit_events', 69);
INSERT INTO sqlite_sequence VALUES ('sessions', 10);
INSERT INTO sqlite_sequence VALUES ('client_keys', 2);
INSERT INTO sqlite_sequence VALUES ('changes', 22);
INSERT INTO sqlite_sequence VALUES ('link_files', 4);
INSERT INTO sqlite_sequence VALUES ('links', 7);
INSERT INTO sqlite_sequence VALUES ('link_protections', 1);
INSERT INTO sqlite_sequence VALUES ('link_accesses', 1);
INSERT INTO sqlite_sequence VALUES ('code_batches', 3);
INSERT INTO sqlite_sequence VALUES ('codes', 3);
INSERT INTO sqlite_sequence VALUES ('package_tokens', 3);
INSERT INTO sqlite_sequence VALUES ('package_uploads', 1);
INSERT INTO sqlite_sequence VALUES ('packages', 1);
INSERT INTO sqlite_sequence VALUES ('package_versions', 1);
INSERT INTO sqlite_sequence VALUES ('package_tags', 0);
INSERT INTO sqlite_sequence VALUES ('oauth_clients', 1);
INSERT INTO sqlite_sequence VALUES ('posts', 1);
INSERT INTO sqlite_sequence VALUES ('integrations', 3);
INSERT INTO sqlite_sequence VALUES ('pages', 1);
INSERT INTO sqlite_sequence VALUES ('orders', 2);
INSERT INTO sqlite_sequence VALUES ('revenue', 1);
INSERT INTO sqlite_sequence VALUES ('product_revenue', 2);
INSERT INTO sqlite_sequence VALUES ('invitations', 1);
INSERT INTO sqlite_sequence VALUES ('counter_slices', 2);
INSERT INTO sqlite_sequence VALUES ('mirror_documents', 1);
INSERT INTO sqlite_sequence VALUES ('mirror_archives', 1);
INSERT INTO sqlite_sequence VALUES ('mirror_usage', 1);
CREATE TRIGGER post_search_insert AFTER INSERT ON posts BEGIN
    INSERT INTO post_search (rowid, title_terms, text_terms)
        VALUES (new.id, new.title_terms, new.text_terms);
END;
CREATE TRIGGER post_search_delete AFTER DELETE ON posts BEGIN
    INSERT INTO post_search (post_search, rowid, title_terms, text_terms)
        VALUES ('delete', old.id, old.title_terms, old.text_terms);
END;
CREATE TRIGGER post_search_update AFTER UPDATE OF title_terms, text_terms ON posts BEGIN
    INSERT INTO post_search (post_search, rowid, title_terms, text_terms)
        VALUES ('delete', old.id, old.title_terms, old.text_terms);
    INSERT INTO post_search (rowid, title_terms, text_terms)
        VALUES (new.id, new.title_terms, new.text_terms);
END;
CREATE TRIGGER package_search_insert AFTER INSERT ON packages BEGIN
    INSERT INTO package_search (rowid, name, description)
        VALUES (new.id, new.name, new.description);
END;
CREATE TRIGGER package_search_delete AFTER DELETE ON packages BEGIN
    INSERT INTO package_search (package_search, rowid, name, description)
        VALUES ('delete', old.id, old.name, old.description);
END;
CREATE TRIGGER package_search_update AFTER UPDATE OF name, description ON packages BEGIN
    INSERT INTO package_search (package_search, rowid, name, description)
        VALUES ('delete', old.id, old.name, old.description);
    INSERT INTO package_search (rowid, name, description)
        VALUES (new.id, new.name, new.description);
END;
COMMIT;
