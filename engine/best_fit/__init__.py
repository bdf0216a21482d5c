"""The paper's method: the atlas, the F-test and the intervals of the best fit."""
