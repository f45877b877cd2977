unit_tests += {
  'base': {
    'sources': files('list_test.cpp', 'pin_test.cpp', 'pool_test.cpp'),
    'dependencies': [base_dep],
  },
}
