"""The parts of the site planner that released manuals showed under this name."""
