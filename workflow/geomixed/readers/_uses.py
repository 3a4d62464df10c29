"""What a column of covariates is read for."""

from typing import Literal

# As it stands in a formula; within C(…); or as the labels of a random part's or cluster's groups.
Use = Literal["plain", "category", "group"]
