"""As much of MATLAB as case files use: the language, interpreted, and the MAT-file."""
