"""What `import sweep` offers."""
