"""The built-in evaluator plugins. Ask for them by name; the modules are not public."""
