"""What Richard and Roncalli (2019) published, and the means to reproduce it."""
