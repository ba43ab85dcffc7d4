"""Write restored slices: encode them, plan their files, and lose nothing."""
