unit_tests += {
  'proxy': {
    'sources': files(
      'channel_test.cpp',
      'large_test.cpp',
      'miss_test.cpp',
      'random_test.cpp',
      'stale_test.cpp',
    ),
    'dependencies': [proxy_dep],
  },
}
