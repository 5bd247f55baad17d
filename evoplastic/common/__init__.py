"""What every layer needs: errors, validated settings, files and tables."""
