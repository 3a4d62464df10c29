"""A user's own study, from a table of observations and a table of covariates."""
