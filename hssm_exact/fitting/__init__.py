"""Parameters from data: their likeliest values, and their posterior."""
