"""The world model that LEXA and PEG share, and the policies that they train in its imagination."""
