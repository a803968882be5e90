"""The paper's methods: three dispatch rules, Ant Colony System, a genetic algorithm and problem decomposition."""
