"""What every stage uses: input checks, warnings, progress, memory limits and block algebra."""
