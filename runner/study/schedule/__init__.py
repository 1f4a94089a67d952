"""[schedule]: the units' and stores' data, the days and their chains, and what joins them."""
