-- Each order is announced to the staff, who are few among the users.
CREATE INDEX users_staff ON users (id) WHERE role IN ('admin', 'manager');
