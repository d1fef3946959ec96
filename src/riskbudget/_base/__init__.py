"""What every layer uses: errors, types, checks, text, threads and memory."""
