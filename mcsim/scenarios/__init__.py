"""What is drawn: noise, dependence, and the shape of a change. Nothing here knows of tests."""
