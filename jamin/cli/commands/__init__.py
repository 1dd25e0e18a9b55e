"""One module a command, each with a `main(request, args)` that returns the exit status."""
