"""Stand-ins for the payment providers, which share the interface in provider.py."""
