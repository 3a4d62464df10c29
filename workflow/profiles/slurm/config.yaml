# snakemake --profile workflow/profiles/slurm, or: geomixed run --profile slurm
# Each rule declares its own threads, memory and run time. Downloads stay on the login node.
executor: slurm
jobs: 100
local-cores: 1
latency-wait: 60
retries: 2  # each with twice the memory and time
rerun-incomplete: true

# This suits a cluster without accounting. Where jobs need an account or a partition, add
#   default-resources: {slurm_account: NAME, slurm_partition: NAME}
slurm-status-command: squeue

# Jobs of a few seconds share a submission. A group runs on at most this many cores. No job may
# wait for another of its group, or its input has no size yet and it asks for too little memory.
cores: 2
groups:
  plot_overlay: overlays
  covariate_fit: fits
  export_fit: exports
  plot_explorer: exports
  plot_mortality_effect: figures
  plot_mortality_fits: figures
  plot_fmri_networks: figures
  plot_fmri_matrices: figures
  plot_fmri_measures: figures
  plot_own_fit: figures
  plot_summaries: figures
  plot_bands: figures
  plot_diagnostics: figures
  plot_located: figures
  plot_simulation_examples: figures
  plot_simulation_errors: figures
  table_rmpe: tables
  table_fmri_rmpe: tables
  table_fmri_networks: tables
  table_fmri_quality: tables
  table_comparison: tables
  table_inference: tables
  table_diagnostics: tables
  table_notes: tables
  table_effects: tables
  table_pairs: tables
  table_simulation: tables
group-components:
  overlays: 50
  fits: 10
  exports: 10
  figures: 20
  tables: 20
