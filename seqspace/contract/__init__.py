"""What an economy supplies, and what the core hands to it."""
