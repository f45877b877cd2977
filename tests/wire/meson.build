unit_tests += {
  'wire': {
    'sources': files('checksum_test.cpp', 'parse_test.cpp', 'values_test.cpp', 'write_test.cpp'),
    'dependencies': [wire_dep],
  },
}
