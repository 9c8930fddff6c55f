"""The search for the block orders to accept, and for prices that support them."""
