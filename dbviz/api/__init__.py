"""What `import dbviz` offers."""
