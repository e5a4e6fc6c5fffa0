version: "2"

run:
  build-tags: [startup]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - rowserrcheck
    - sqlclosecheck
    - unconvert
    - usetesting
    - wastedassign
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # The fields of the kind tags are found by their types, at start-up.
      - path: tags/kinds.go
        linters: [unused]
      # A driver's statements outlive the calls that prepare them.
      - path: interceptor/transaction/aware_stmt.go
        linters: [sqlclosecheck]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
