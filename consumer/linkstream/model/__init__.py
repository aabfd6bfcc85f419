"""Link state, priors and likelihoods."""
