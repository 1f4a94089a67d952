"""Outer approximation: the loop, and the stages that run it."""
