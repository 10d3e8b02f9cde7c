"""What every layer shares: errors, units, array types and the kernel compiler."""
