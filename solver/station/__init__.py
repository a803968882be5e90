"""The paper's model: L lines, at most N cars on each, a cap on imbalance, and the least tardiness."""
