"""What the machine offers a task: GPUs that work, and memory."""
