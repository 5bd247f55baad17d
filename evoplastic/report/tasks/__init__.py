"""What `simulate` derives and draws for a task. Each module is named after its task."""
