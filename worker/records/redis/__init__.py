"""Reaching Redis, and writing to it safely."""
