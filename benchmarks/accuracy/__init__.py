"""Whether a status can be believed: random scenarios, each judged by a slower search."""
