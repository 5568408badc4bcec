"""Running scenarios and drawing answers from them."""
