"""What a trickle of changed rows costs, as a stream grows old."""
