"""The weights ``V(n, k)`` that need a series or an integral."""
