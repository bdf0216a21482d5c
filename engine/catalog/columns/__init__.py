"""Find the columns of one kind in a table: pairs, positions, factors or spectra."""
