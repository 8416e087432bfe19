"""The settlement rules. Frames in, frames out: no files and no database."""
