"""What people see of a clustering: its markers, its picture, its page and what is amiss."""
