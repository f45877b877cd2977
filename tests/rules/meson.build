unit_tests += {
  'rules': {
    'sources': files(
      'directives_test.cpp',
      'freshness_test.cpp',
      'key_test.cpp',
      'stored_response_test.cpp',
      'storing_test.cpp',
      'validation_test.cpp',
    ),
    'dependencies': [cache_dep],
  },
}
