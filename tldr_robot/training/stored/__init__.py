"""What a run keeps on disk, and how earlier releases' files are read."""
