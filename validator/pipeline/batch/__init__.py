"""Many submissions under one policy, and one comparison of them."""
