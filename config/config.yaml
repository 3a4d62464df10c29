# Every setting, with its default. Put the ones that you change into a file of your own and pass it
# with --configfile. Relative paths start at the working directory.

seed: 2023                      # all random results follow from it
paper: [mortality, fmri, simulation]  # the parts that the default run makes
method: two_step                # two_step (the paper's) or reml
compare_methods: true           # also fit, validate and test the other method
parts: null                     # jobs that share each heavy stage; null for one for every 500 scans
most_exported: 20000000         # numbers in a file of subjects' endpoints; more are not computed
studies: {}                     # your own data: see config/README.md

reading:                        # each counts only where a file leaves the question open
  encoding: null                # of files that are not Unicode, e.g. cp1252
  decimal: null                 # "." or ","
  date_order: null              # day_first or month_first
  sheet: null                   # of a workbook, or data frame of an .rda, if several hold the table
  century_from: 1950            # two-digit years lie in the hundred years from this one
  # larger input is refused before it can exhaust the machine
  limits: {bytes_in_a_table: 5000000000, rows: 100000000, cells: 500000000, characters_in_a_line:
    1000000, bytes_when_unpacked: 10000000000, categories: 100, values_in_an_array: 536870912,
    values_in_all_matrices: 8589934592}
  # of stored durations: seconds to years; null is days, or the unit that R stored
  duration_unit: null

validation:
  root: true                    # false reports the mean square in place of its root

inference:
  level: 0.95
  resamples: 200                # bootstrap replicates
  permutations: 999
  shuffles: 20                  # refits of the no-change control
  time_points: 5                # along the path, for bands and the control

networks:
  density: 0.15                 # the share of edges kept, by absolute value
  min_correlation: null         # if set, keep signed correlations from this value up instead
  communities: leading_eigenvector  # or fast_greedy, or louvain
  edge_length: inverse_weight   # or weight; for global efficiency
  positive_only: false          # negative correlations are never edges

mortality:
  method: null                  # two_step or reml; null for the global one
  formula: ''                   # for reml, e.g. "arm * time + age"; empty for (covariates) * time
  shrink: false                 # shrink the population's effects in fits and predictions
  cluster: ''                   # a column of sites or families, which are resampled whole
  weights: null                 # size, for reml: objects of more readings count as more precise
  reference: {}                 # the first level of a category, e.g. {arm: placebo}
  # for the page, e.g. [{compare: arm, by: time, at: {time: [4, 8]}}]; [] for the usual
  contrasts: []
  life_tables: ''               # folder, zip or file; empty for the packaged UN tables
  covariates: ''                # folder, zip or file; empty for the packaged indicators
  # female, male or total; [female, male] for both, with sex as a covariate
  sex: female
  # [] for all found
  countries: [AUS, AUT, BEL, CAN, CHE, CZE, DNK, ESP, EST, FIN, FRA, GRC, HKG, HUN, ITA, JPN, LTU,
    LUX, LVA, NLD, NOR, POL, PRT, SVK, SVN, SWE, TWN, USA]
  first_year: 1990
  last_year: null               # 2019, or 2020 with the packaged tables
  start_age: 75
  max_age: 120
  column: dx                    # dx (deaths) or lx (survivors)
  # or squeezed: the ages start_age to max_age inclusive share that range
  bins: one_year
  bandwidth: 2                  # years; 0 for no smoothing, or auto
  kernel: gaussian              # or epanechnikov
  quantiles: 200
  # `code` is the World Bank's; a plain table has a column with the name. An indicator can have
  # its own `year`; `year: each` makes it a covariate of the visit, for a formula. The packaged
  # data has no unemployment.
  indicators:
    - {name: gdp, code: NY.GDP.PCAP.PP.CD, label: GDP per capita (PPP dollars)}
    - {name: fertility, code: SP.DYN.TFRT.IN, label: Fertility (births per woman)}
    - {name: growth, code: SP.POP.GROW, label: Population growth (% a year)}
    - {name: unemployment, code: SL.UEM.TOTL.ZS, label: Unemployment (% of labour force)}
  covariate_year: null          # first_year
  covariate_year_tolerance: 2   # failing that, the nearest year within this many
  borrow_covariates: {}         # e.g. {TWN: CHN}
  shown_years: [1995, 2000, 2008]
  shown_countries: [AUS, FIN, FRA, JPN, NLD, USA]
  splits: 500
  n_train: null                 # two thirds
  download:
    hmd: false                  # needs the environment variables HMD_EMAIL and HMD_PASSWORD
    world_bank: false
    hmd_url: 'https://www.mortality.org'
    world_bank_url: 'https://api.worldbank.org/v2'
    timeout: 60                 # seconds
    retries: 3
  categorical: []               # the indicators whose numbers are codes
  populations: auto             # countries, or as_named for states and the like
  cohort: false                 # use cohort tables where there are period tables too
  columns:                      # the life tables' headers, where they are unusual
    population: ''
    year: ''
    age: ''
    sex: ''
    dx: ''                      # the deaths of a life table
    qx: ''
    lx: ''
    mx: ''
    ex: ''
    deaths: ''                  # registered deaths, which need exposures
    exposure: ''
    values: null                # what columns of years or sexes hold: dx, qx, lx or mx
    sexes: {}                   # what the sex column's codes mean, e.g. {H: male, M: female}
  # ends every table with one open group from this age; null keeps their own
  open_age: null

fmri:
  method: null                  # two_step or reml; null for the global one
  formula: ''                   # for reml, e.g. "arm * time + age"; empty for (covariates) * time
  shrink: false                 # shrink the population's effects in fits and predictions
  cluster: ''                   # a column of sites or families, which are resampled whole
  weights: null                 # size, for reml: objects of more readings count as more precise
  reference: {}                 # the first level of a category, e.g. {arm: placebo}
  # for the page, e.g. [{compare: arm, by: time, at: {time: [4, 8]}}]; [] for the usual
  contrasts: []
  scans:
    # a BIDS, fMRIPrep or plain folder, or a table of scans; empty: synthetic
    path: ''
    kind: auto                  # raw, fmriprep, timeseries or matrix
    task: rest                  # scans named for another task are passed over; "" takes all
    pattern: '*'                # only files that match, e.g. "*seg-AAL*_timeseries.tsv"
    synthetic: false            # the scans in path are made up: mark every output so
    # parts of the names, e.g. [acq, task], that are covariates of the visit, not averaged
    conditions: []
  cohort:
    # ADNIMERGE, a plain table or a BIDS folder; empty: the folder of the scans
    table: ''
    covariates: [age, adas13]   # without a formula; with one, its columns
    at_first_scan: [age, adas13]  # taken at the first scan, though they vary from visit to visit
    categorical: []             # covariates whose numbers are codes
    score: adas13               # the covariate that figures vary; if a formula lacks it, its first
    columns: {}                 # your names for subject, session, date, group or a covariate
    rows: {}                    # only rows with these values, e.g. {timepoint: 4}
    session_years: {}           # for sessions without dates, e.g. {1: 0, 2: 0.25}
    max_days: 183               # covariates may come from a visit this near the first scan
    # Without `labels` a group takes everyone; without `years` it spans its longest follow-up.
    groups:
      - {name: CN, labels: [CN], years: 7, n_train: 100}
      - {name: MCI, labels: [MCI, EMCI, LMCI], years: 9, n_train: 120}
  atlas:                        # all empty: the 90 cerebral regions of AAL
    image: ''                   # a NIfTI file of labels in MNI space
    labels: ''                  # a table with index, and any of name, network or lobe, and x, y, z
    regions: null               # or just their number
    drop: []                    # names or numbers, from 1, of regions to leave out of all scans
  preprocess:
    drop_volumes: 4
    # without SliceTiming: ascending, descending, interleaved_odd, interleaved_even
    slice_order: null
    motion_correction: true
    smoothing_fwhm: 0           # mm
    extraction: parcel          # or cube (3×3×3 voxels) or voxel, at each region's centre
  denoise:
    high_pass: 0.01             # Hz, or null
    low_pass: 0.08
    censor_above: null          # mm of framewise displacement
    # 6 of motion, white matter and CSF; for fMRIPrep also 24p, 36p or acompcor
    confounds: basic
    global_signal: false        # for fMRIPrep: regress it out as well
  quality:
    min_coverage: 0.5           # of every region
    min_dice: 0.8
    # of a registration: how well the inside of the brain fits the template
    min_anatomy_match: 0.2
    max_mean_fd: null           # mm
    min_seconds: null           # of a run, after censoring
    max_repair: 0.1             # of any entry, to make a ready matrix a correlation matrix
    # drop from all scans the regions that more than this share of them lack
    drop_regions_lacking_in: null
  equal_durations: false        # cut every visit to the usable length of the shortest
  timeseries:
    regions_in: auto            # columns or rows
    # seconds; if set, series are detrended and filtered, else used as given
    repetition_time: null
  # auto wants a unit diagonal; correlation ignores the diagonal; or fisher_z
  matrix_values: auto
  variable: null                # the array to take from .npz and .mat files that hold several
  alpha: 0.5                    # of the power distance
  ddof: 0                       # 1 divides the two-step weights by n − 1
  splits: 100
  synthetic:
    subjects: [155, 185]        # in each group
    decline: 0.02               # of the shared signals, a year; 0 for no change
    phantoms: 2                 # scans made as raw images
  # or, fitted entry by entry: partial, fisher_z, weights (from 0 up) or signed
  edges: correlation

simulation:
  method: null                  # null for the global one
  settings: [I, II, III, IV, sphere]
  sizes: [50, 400, 1000]
  designs: [sparse, dense]
  runs: 500
  batch: 100                    # runs in one job; results do not depend on it
  alpha: 0.1                    # the perturbation level
  quantiles: 100
# for the page, e.g. [{study: trial, term: "arm:time", subjects: [40, 80], effect: 1}]
power: []
compare_splits: 20              # for models that are only compared; null for all
caption_files: false            # move each figure's title and cautions into a text file beside it
