"""What is solved: the grid, its network equations, injections, limits and slack."""
