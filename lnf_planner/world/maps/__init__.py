"""One module for each format that `world.map` reads."""
