"""The ways to find a candidate's support: exact, sampled or partitioned."""
