unit_tests += {
  'http': {
    'sources': files(
      'connection_test.cpp',
      'content_test.cpp',
      'exhaustion_test.cpp',
      'hit_test.cpp',
      'limits_test.cpp',
      'relay_test.cpp',
      'semantics_test.cpp',
      'syntax_test.cpp',
      'upload_test.cpp',
      'usual_head_test.cpp',
    ),
    'dependencies': [http_dep],
  },
}
