"""One optimal power flow problem, set up once and solved any number of times."""
