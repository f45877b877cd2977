unit_tests += {
  'tls': {
    'sources': files(
      'closing_test.cpp',
      'crowding_test.cpp',
      'handshakes_test.cpp',
      'input_test.cpp',
      'output_test.cpp',
      'parts_test.cpp',
      'random_test.cpp',
      'rig.cpp',
    ),
    'dependencies': [tls_dep],
  },
}
