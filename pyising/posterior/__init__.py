"""The posterior over networks, on plain arrays. Binary and ordinal fits share it."""
