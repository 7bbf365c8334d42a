NAME          sample
OBJSENSE
    MAX
ROWS
 N  profit
 L  band
 L  pair
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    a         profit    3              band      1
    b         profit    2              pair      1
    n         profit    -1             band      1
    MARKER    'MARKER'                 'INTEND'
    y         profit    0.5            band      1
RHS
    RHS       profit    -7             band      4
    RHS       pair      2
RANGES
    RNG       band      3
BOUNDS
 BV BND       a
 LO BND       n         -2
 UP BND       n         5
 FR BND       y
QUADOBJ
    a         b         -4
QCMATRIX   pair
    a         b         1
    b         a         1
ENDATA
