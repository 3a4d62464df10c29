"""The first release's inner parts that today's cannot stand in for. They keep its results."""
