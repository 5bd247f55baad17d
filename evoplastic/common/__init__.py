"""What every layer needs: errors, settings, files, tables and the registry of parts."""
