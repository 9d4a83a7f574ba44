"""What `plantkpi init` proposes for files of which nothing is known."""
