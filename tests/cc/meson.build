unit_tests += {
  'cc': {
    'sources': files('initial_window_test.cpp', 'window_property_test.cpp', 'window_test.cpp', 'window_use_test.cpp'),
    'dependencies': [cc_dep, rapidcheck_dep],
  },
}
