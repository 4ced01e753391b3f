"""Joins the analysis, the shadow runtime and the Linux process, and turns failed checks into findings."""
