unit_tests += {
  'cc': {
    'sources': files(
      'bbr_test.cpp',
      'cubic_test.cpp',
      'delivery_rate_test.cpp',
      'extremes_test.cpp',
      'full_path_test.cpp',
      'initial_window_test.cpp',
      'pacer_test.cpp',
      'prr_test.cpp',
      'rate_test.cpp',
      'window_property_test.cpp',
      'window_test.cpp',
      'window_use_test.cpp',
    ),
    'dependencies': [cc_dep, rapidcheck_dep],
  },
}
