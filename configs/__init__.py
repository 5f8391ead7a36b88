"""The shipped studies, which `sweep new` writes out."""
