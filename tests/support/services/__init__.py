"""Real PostgreSQL, Redis and S3: starting them, reading them and cutting the way to them."""
