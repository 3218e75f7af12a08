"""Mixture models under a hierarchical prior: kernels, the Gibbs sampler, the exact posterior."""
