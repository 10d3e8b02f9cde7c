"""Field sheets: what a crew wrote down, read as a sample and written from one."""
