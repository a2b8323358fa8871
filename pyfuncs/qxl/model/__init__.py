"""What the other layers pass around: small, immutable, and valid by construction."""
