"""The robustness analysis that gives the tracking gain C0 and the rate limit l_r."""
