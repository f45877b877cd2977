unit_tests += {
  'sim': {
    'sources': files('client_test.cpp', 'referee_test.cpp', 'rfc_results_test.cpp', 'stress_test.cpp'),
    'dependencies': [sim_dep],
  },
}
