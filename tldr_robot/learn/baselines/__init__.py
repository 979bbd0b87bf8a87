"""The methods that the paper compares TLDR with, and the parts of its ablations."""
