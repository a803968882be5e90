"""The records of live stations and sites."""
