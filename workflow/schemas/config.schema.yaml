# The defaults are in config/config.yaml. Only those of an entry of `studies` are here.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  seed: {type: integer, minimum: 0}
  paper:
    type: array
    items: {type: string, enum: [mortality, fmri, simulation]}
    uniqueItems: true
  method: {type: string, enum: [two_step, reml]}
  compare_methods: {type: boolean}
  studies:
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      required: [space, observations]
      properties:
        space:
          type: string
          enum: [wasserstein, correlation, power_spd, log_cholesky, sphere, euclidean]
        observations: {type: string, minLength: 1}
        covariates: {type: string, default: ''}
        use: {type: array, items: {type: string}, default: []}
        categorical: {type: array, items: {type: string}, default: []}
        columns:
          type: object
          additionalProperties: false
          default: {}
          properties:
            subject: {type: string, default: subject}
            time: {type: string, default: time}
            value: {type: string, default: value}
            probability: {type: string, default: probability}
            lower: {type: string, default: lower}
            upper: {type: string, default: upper}
            count: {type: string, default: count}
            file: {type: string, default: file}
            latitude: {type: string, default: latitude}
            longitude: {type: string, default: longitude}
            values: {type: array, items: {type: string}, default: []}
        form: {type: string, enum: [quantiles, histogram, samples], default: quantiles}
        quantiles: {type: integer, minimum: 2, maximum: 10000, default: 100}
        lower: {type: [number, 'null'], default: null}
        upper: {type: [number, 'null'], default: null}
        alpha: {type: number, exclusiveMinimum: 0, default: 0.5}
        variable: {type: [string, 'null'], default: null}
        time_from: {type: string, enum: [as_given, first_visit], default: as_given}
        time_range: {type: array, items: {type: number}, default: []}
        method: {type: [string, 'null'], enum: [two_step, reml, null], default: null}
        splits: {type: integer, minimum: 1, default: 100}
        n_train: {type: [integer, 'null'], minimum: 1, default: null}
        time_label: {type: string, default: ''}
        value_label: {type: string, default: ''}
        synthetic: {type: boolean, default: false}
  reading:
    type: object
    additionalProperties: false
    properties:
      encoding: {type: [string, 'null']}
      decimal: {type: [string, 'null'], enum: [., ',', null]}
      date_order: {type: [string, 'null'], enum: [day_first, month_first, null]}
      sheet: {type: [string, 'null']}
  validation:
    type: object
    additionalProperties: false
    properties:
      root: {type: boolean}
  inference:
    type: object
    additionalProperties: false
    properties:
      level: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      resamples: {type: integer, minimum: 2}
      permutations: {type: integer, minimum: 1}
      shuffles: {type: integer, minimum: 1}
      time_points: {type: integer, minimum: 2, maximum: 101}
  networks:
    type: object
    additionalProperties: false
    properties:
      density: {type: number, minimum: 0, maximum: 1}
      min_correlation: {type: [number, 'null'], exclusiveMinimum: 0, maximum: 1}
      communities: {type: string, enum: [leading_eigenvector, fast_greedy]}
      edge_length: {type: string, enum: [inverse_weight, weight]}
  mortality:
    type: object
    additionalProperties: false
    properties:
      life_tables: {type: string}
      covariates: {type: string}
      sex: {type: string, enum: [female, male, total]}
      countries: {type: array, items: {type: string}, uniqueItems: true}
      first_year: {type: integer, minimum: 1500}
      last_year: {type: [integer, 'null'], minimum: 1500}
      start_age: {type: integer, minimum: 0, maximum: 105}
      max_age: {type: integer, minimum: 5, maximum: 130}
      column: {type: string, enum: [dx, lx]}
      bins: {type: string, enum: [one_year, squeezed]}
      bandwidth: {type: [number, string], minimum: 0, pattern: ^auto$}
      kernel: {type: string, enum: [gaussian, epanechnikov]}
      quantiles: {type: integer, minimum: 10, maximum: 10000}
      indicators:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [name]
          properties:
            name: {type: string, minLength: 1}
            code: {type: string, pattern: '^[A-Za-z0-9._-]+$'}
            label: {type: string}
            year: {type: integer, minimum: 1500}
        minItems: 1
      covariate_year: {type: [integer, 'null'], minimum: 1500}
      covariate_year_tolerance: {type: integer, minimum: 0}
      borrow_covariates: {type: object, additionalProperties: {type: string}}
      shown_years: {type: array, items: {type: integer, minimum: 1500}, minItems: 1, maxItems: 6}
      shown_countries: {type: array, items: {type: string}, minItems: 1, maxItems: 12}
      splits: {type: integer, minimum: 1}
      n_train: {type: [integer, 'null'], minimum: 1}
      download:
        type: object
        additionalProperties: false
        properties:
          hmd: {type: boolean}
          world_bank: {type: boolean}
          hmd_url: {type: string}
          world_bank_url: {type: string}
          timeout: {type: number, exclusiveMinimum: 0}
          retries: {type: integer, minimum: 0}
  fmri:
    type: object
    additionalProperties: false
    properties:
      scans:
        type: object
        additionalProperties: false
        properties:
          path: {type: string}
          kind: {type: string, enum: [auto, raw, fmriprep, timeseries, matrix]}
          task: {type: string}
          pattern: {type: string, minLength: 1}
      cohort:
        type: object
        additionalProperties: false
        properties:
          table: {type: string}
          covariates: {type: array, items: {type: string}, minItems: 1, uniqueItems: true}
          categorical: {type: array, items: {type: string}}
          score: {type: string}
          columns: {type: object, additionalProperties: {type: string}}
          rows: {type: object, additionalProperties: {type: string}}
          session_years: {type: object, additionalProperties: {type: number}}
          max_days: {type: number, minimum: 0}
          groups:
            type: array
            items:
              type: object
              additionalProperties: false
              required: [name]
              properties:
                name: {type: string, minLength: 1}
                labels: {type: array, items: {type: string}}
                years: {type: number, exclusiveMinimum: 0}
                n_train: {type: integer, minimum: 1}
            minItems: 1
      atlas:
        type: object
        additionalProperties: false
        properties:
          image: {type: string}
          labels: {type: string}
          regions: {type: [integer, 'null'], minimum: 2}
          drop: {type: array, items: {type: string}}
      preprocess:
        type: object
        additionalProperties: false
        properties:
          drop_volumes: {type: integer, minimum: 0}
          slice_order:
            type: [string, 'null']
            enum: [ascending, descending, interleaved_odd, interleaved_even, null]
          motion_correction: {type: boolean}
          smoothing_fwhm: {type: number, minimum: 0}
          extraction: {type: string, enum: [parcel, cube, voxel]}
      denoise:
        type: object
        additionalProperties: false
        properties:
          high_pass: {type: [number, 'null'], exclusiveMinimum: 0}
          low_pass: {type: [number, 'null'], exclusiveMinimum: 0}
          censor_above: {type: [number, 'null'], exclusiveMinimum: 0}
      quality:
        type: object
        additionalProperties: false
        properties:
          min_coverage: {type: number, minimum: 0, maximum: 1}
          min_dice: {type: number, minimum: 0, maximum: 1}
          max_mean_fd: {type: [number, 'null'], exclusiveMinimum: 0}
      timeseries:
        type: object
        additionalProperties: false
        properties:
          regions_in: {type: string, enum: [auto, columns, rows]}
          repetition_time: {type: [number, 'null'], exclusiveMinimum: 0, maximum: 30}
      matrix_values: {type: string, enum: [auto, correlation, fisher_z]}
      variable: {type: [string, 'null']}
      alpha: {type: number, exclusiveMinimum: 0}
      ddof: {type: integer, minimum: 0, maximum: 1}
      splits: {type: integer, minimum: 1}
      synthetic:
        type: object
        additionalProperties: false
        properties:
          subjects: {type: array, items: {type: integer, minimum: 1}, minItems: 1}
          decline: {type: number, minimum: 0, maximum: 0.1}
          phantoms: {type: integer, minimum: 0}
  simulation:
    type: object
    additionalProperties: false
    properties:
      settings:
        type: array
        items: {type: string, enum: [I, II, III, IV, sphere]}
        minItems: 1
        uniqueItems: true
      sizes: {type: array, items: {type: integer, minimum: 3}, minItems: 1, uniqueItems: true}
      designs:
        type: array
        items: {type: string, enum: [sparse, dense]}
        minItems: 1
        uniqueItems: true
      runs: {type: integer, minimum: 1}
      batch: {type: integer, minimum: 1}
      alpha: {type: number, minimum: 0, exclusiveMaximum: 1}
      quantiles: {type: integer, minimum: 10, maximum: 10000}
