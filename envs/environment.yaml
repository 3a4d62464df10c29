# One environment for all rules: conda env create --file envs/environment.yaml
name: geomixed
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip: [--requirement requirements.txt]
