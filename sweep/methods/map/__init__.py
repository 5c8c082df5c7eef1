"""`map`: where infection dies out, persists, or does either."""
