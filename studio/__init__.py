"""The application: media, the take on disk, the pipeline, export and the command line."""
