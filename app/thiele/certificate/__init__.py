"""Writing certificates and records, and the two standalone verifiers that check them."""
