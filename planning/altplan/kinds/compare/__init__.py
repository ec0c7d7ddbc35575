"""`compare`: several plans under one or several truths, in large samples and on common simulated tests."""
