unit_tests += {
  'h2': {
    'sources': files(
      'allocation_test.cpp',
      'bounds_test.cpp',
      'frames_test.cpp',
      'memory_test.cpp',
      'messages_test.cpp',
      'responses_test.cpp',
      'scheduling_test.cpp',
      'sharing_test.cpp',
      'uploads_test.cpp',
    ),
    'dependencies': [http_dep],
  },
}
