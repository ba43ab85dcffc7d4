"""Find an image's noise and its blur, from the image alone."""
