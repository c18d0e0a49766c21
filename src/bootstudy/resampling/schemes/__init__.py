"""The schemes, which say how a resample is made from a sample."""
