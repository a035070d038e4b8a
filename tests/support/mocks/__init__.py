"""Stand-ins on loopback for what a site calls: Google, a mail server and a webhook receiver."""
