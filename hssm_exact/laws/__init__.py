"""The algorithms behind the laws. They see a family only as a `Level`. Private."""
