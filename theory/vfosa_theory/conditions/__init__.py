"""Whether the theorems cover a choice of parameters, how to mend one, and how to plan one."""
