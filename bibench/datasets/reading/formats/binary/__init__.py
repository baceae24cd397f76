"""Binary formats, which SciPy, NumPy or h5py reads."""
