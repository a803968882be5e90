"""What the gateway decides, with no input or output."""
