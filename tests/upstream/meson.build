unit_tests += {
  'upstream': {
    'sources': files('forwarding_test.cpp', 'response_reader_test.cpp', 'transfer_test.cpp'),
    'dependencies': [origin_dep],
  },
}
