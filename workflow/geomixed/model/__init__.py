"""The estimators. They know a space only through `geomixed.spaces.Space`."""
