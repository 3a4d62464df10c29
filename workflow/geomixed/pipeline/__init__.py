"""What the Snakefile and the scripts need to run the library as a workflow."""
