"""What stations and sites take in alike: times, field types, solver options, and what can be wrong with them."""
