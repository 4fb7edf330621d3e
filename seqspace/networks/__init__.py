"""History encoders, the trunk, and the heads that give its outputs their shape."""
