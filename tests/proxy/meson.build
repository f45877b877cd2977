unit_tests += {
  'proxy': {
    'sources': files(
      'channel_test.cpp',
    ),
    'dependencies': [proxy_dep],
  },
}
