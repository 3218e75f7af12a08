"""Only here so that the pickles and families written for version 1.1 load."""
