"""What the three services share: the server, who may call it, and how it is watched."""
