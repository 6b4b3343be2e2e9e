"""Files in and out. On disk, coordinates are LPS unless the file says RAS."""
