"""The model: fitting, validating, saving and evaluating it."""
