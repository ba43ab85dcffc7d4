"""Files that hold an array of numbers: NIfTI, NRRD, MetaImage, NPY and MATLAB."""
