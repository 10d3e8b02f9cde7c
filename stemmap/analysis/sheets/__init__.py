"""From a field sheet to densities, the evidence of clumping and a stand table."""
