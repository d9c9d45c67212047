"""Reading arrays from the files that users have. Nothing is ever unpickled."""
