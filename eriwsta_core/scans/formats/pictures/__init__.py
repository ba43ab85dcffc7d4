"""Picture files: TIFF, PNG, JPEG and BMP."""
