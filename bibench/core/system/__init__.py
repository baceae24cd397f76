"""What the operating system and the environment tell a process: its limits and its secrets."""
