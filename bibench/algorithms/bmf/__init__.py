"""Boolean matrix factorization methods that hold the whole sparse matrix in memory."""
