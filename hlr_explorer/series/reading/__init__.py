"""From cubes, tables and folders of files to a `Series`."""
