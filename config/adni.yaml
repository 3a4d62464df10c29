# Fill in the two paths, then: snakemake --cores 8 --configfile config/adni.yaml
# ADNI's data is restricted: keep it, and results/, out of public places.

paper: [fmri]

fmri:
  scans:
    path: /path/to/adni/bids   # Clinica's BIDS folder, fMRIPrep's output, or a table of scans
  cohort:
    table: /path/to/ADNIMERGE.csv   # or Clinica's BIDS folder, for its own tables
    covariates: [age, adas13]
    score: adas13
    groups:
      - {name: CN, labels: [CN], years: 7, n_train: 100}   # add SMC to count it as CN
      - {name: MCI, labels: [MCI, EMCI, LMCI], years: 9, n_train: 120}
  # Later ADNI protocols scan for longer, which alone makes connectivity seem to fall. So every
  # visit is cut to the length of the shortest, and runs under five minutes are left out.
  equal_durations: true
  quality:
    min_seconds: 300
  preprocess:
    # Philips sidecars often lack SliceTiming. Look the order up in the site's protocol; with null,
    # slice timing is skipped for those scans, and the quality table says so.
    slice_order: null
