"""What `timbrel.torch` is made of."""
