"""The `mcmc` method, which samples the posterior of one front."""
