"""What `hybrid` achieves at sites, beside the rules, HiGHS and CP-SAT."""
