"""DICOM images: `dicom_file` reads one, with the help of the others."""
