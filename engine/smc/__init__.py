"""A sequential Monte Carlo sampler, which knows no astronomy."""
