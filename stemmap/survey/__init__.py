"""Virtual field work: designs, point placement, tree searches and the samples they give."""
