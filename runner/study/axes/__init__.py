"""What varies between scenarios: numbers, outages and hours."""
