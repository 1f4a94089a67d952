"""Timed solves, each in a process of its own, kept in a file that a later run resumes."""
