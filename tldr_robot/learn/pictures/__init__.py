"""Learning from pixels. The methods are as they are for states: they are handed features of the pictures."""
