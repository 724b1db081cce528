"""Makes better candidates from good ones. There is one file for each kind of parameter."""
