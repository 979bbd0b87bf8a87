"""What this project adds to the paper. TLDR is given these, and works without any of them."""
