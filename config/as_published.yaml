# The choices of the authors' scripts, where they differ from the paper's text.
# It changes method settings only: name your data in a second file.

validation:
  root: false

mortality:
  column: lx
  max_age: 110
  bins: squeezed
  bandwidth: auto
  indicators:
    - {name: gdp, code: NY.GDP.PCAP.PP.CD, label: "GDP per capita (PPP dollars)", year: 1997}
    - {name: fertility, code: SP.DYN.TFRT.IN, label: Fertility (births per woman), year: 1991}
    - {name: growth, code: SP.POP.GROW, label: Population growth (% a year), year: 1997}
    - {name: unemployment, code: SL.UEM.TOTL.ZS, label: Unemployment (% of labour force), year: 1991}
  borrow_covariates: {TWN: CHN}

networks:
  min_correlation: 0.4
  edge_length: weight

fmri:
  ddof: 1
  preprocess:
    smoothing_fwhm: 4
    extraction: cube
