"""Stage 3: better candidates from good ones. One file for each kind of parameter."""
