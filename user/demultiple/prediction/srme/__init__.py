"""Surface-related multiple elimination, from raw shots to the multiples that they hold."""
