"""Values to codes, comparison levels, level totals and candidate pairs."""
