"""Everything that drives a robot from a bundle. It never imports torch."""
