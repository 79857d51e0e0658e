"""Results, the chunks that they are made of, and the folder that holds them."""
