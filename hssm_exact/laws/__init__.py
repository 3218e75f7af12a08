"""Only here so that the pickles of version 1.1 load."""
