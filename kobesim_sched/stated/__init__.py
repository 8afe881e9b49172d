"""The paper's analysis: it weighs exactly the model that the user states, on every point."""
