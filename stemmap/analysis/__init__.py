"""From maps and sheets to answers: describe, evaluate, estimate and plan."""
