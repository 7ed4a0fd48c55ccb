"""Three studies of trajectories, with 𝓔 beside freud's averaged q6."""
