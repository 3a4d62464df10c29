# Snakemake applies this profile by itself. It leaves out the trigger `code`, which goes by a
# script's time and so fires after every reinstall; each rule's `code` parameter replaces it.
rerun-triggers: [mtime, params, input, software-env]
# The default scheduler starts a solver for every job.
scheduler: greedy
