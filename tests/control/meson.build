unit_tests += {
  'control': {
    'sources': files('answer_test.cpp', 'health_test.cpp', 'rates_test.cpp', 'server_test.cpp'),
    'dependencies': [control_dep, threads_dep],
  },
}
