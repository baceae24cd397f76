"""Safe writing of files, and the encoding of ids and memberships in .npz archives."""
