"""How to survey a stand: the design that reaches a target error in the least time."""
