"""One module a command. Each imports heavy libraries only inside its functions."""
