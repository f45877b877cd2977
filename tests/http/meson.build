unit_tests += {
  'http': {
    'sources': files('connection_test.cpp', 'content_test.cpp', 'semantics_test.cpp', 'syntax_test.cpp'),
    'dependencies': [http_dep],
  },
}
