"""The number of clusters that meet a condition. `conditions` is the way in. Private."""
