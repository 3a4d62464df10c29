"""Tables and the results page."""
