"""Methods that cluster rows on a truncated SVD: pcv, hope, hope_plus and hope_refined."""
